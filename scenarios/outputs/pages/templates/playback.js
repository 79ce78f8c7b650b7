// Plays one simulated day on a canvas. Names reach the page as text, never as markup.
(() => {
  const element = (id) => document.getElementById(id);
  const day = JSON.parse(element("day").textContent);
  const canvas = element("map"), slider = element("time"), chooser = element("vehicle");
  const backdrop = document.createElement("canvas"); // streets and routes, redrawn only when the view changes
  const LATE = "#d55e00", INK = "#1d2733", ZONE = "#a8457c", LATE_SHOWN_MINUTES = 45;

  // A line is its first point followed by steps. `along` is the distance to each point.
  function unpack(steps) {
    const points = [], along = [];
    for (let i = 0, x = 0, y = 0; i < steps.length; i += 2) {
      points.push([(x += steps[i]), (y += steps[i + 1])]);
      along.push(i ? along.at(-1) + Math.hypot(steps[i], steps[i + 1]) : 0);
    }
    return { points, along };
  }
  function pathOf(lines) {
    const path = new Path2D();
    for (const { points } of lines) points.forEach(([x, y], i) => (i ? path.lineTo(x, y) : path.moveTo(x, y)));
    return path;
  }
  const legs = day.legs.map(unpack), minor = pathOf(day.minor.map(unpack)), main = pathOf(day.main.map(unpack));
  const rivers = pathOf(day.rivers.map(unpack)), area = pathOf(day.area.map(unpack));
  const vehicles = day.vehicles.map((vehicle) => ({
    ...vehicle,
    made: vehicle.stops.filter((stop) => "time" in stop),
    colour: COLOURS[vehicle.type % COLOURS.length],
    route: pathOf(vehicle.drives.map((drive) => legs[drive[2]])),
  }));
  const times = vehicles.flatMap((vehicle) => vehicle.made.map((stop) => stop.time)).sort((a, b) => a - b);
  const first = Math.floor(times[0] ?? 0), last = Math.ceil(times.at(-1) ?? 0);
  const view = { x: 0, y: 0, scale: 1, fitted: 1 };
  let now = times[times.length >> 2] ?? 0, chosen = null, playing = false, lastFrame = 0;

  function clock(minutes) {
    const whole = Math.round(minutes), two = (number) => String(number).padStart(2, "0");
    return `${two(Math.floor(whole / 60))}:${two(whole % 60)}`;
  }
  const onScreen = ([x, y]) => [
    (x - view.x) * view.scale + canvas.clientWidth / 2,
    (view.y - y) * view.scale + canvas.clientHeight / 2,
  ];

  // Where a vehicle is and how many it carries; null while it is not out.
  function stateOf(vehicle) {
    const stop = vehicle.made.findLast((made) => made.time <= now);
    const drive = vehicle.drives.findLast(([leaves]) => leaves <= now);
    if (!stop || (stop.what === "end" && !(drive && drive[0] >= stop.time && now < drive[1]))) return null;
    if (!drive) return { point: day.places[stop.place], aboard: stop.aboard };
    const { points, along } = legs[drive[2]];
    const driven = along.at(-1) * Math.min(1, (now - drive[0]) / (drive[1] - drive[0] || 1));
    const next = Math.max(1, along.findIndex((distance) => distance >= driven));
    const share = (driven - along[next - 1]) / (along[next] - along[next - 1] || 1);
    return { point: points[next - 1].map((from, axis) => from + share * (points[next][axis] - from)), aboard: stop.aboard };
  }

  function drawBackdrop() {
    const ratio = window.devicePixelRatio || 1, scale = view.scale * ratio;
    backdrop.width = canvas.width = Math.max(1, canvas.clientWidth * ratio);
    backdrop.height = canvas.height = Math.max(1, canvas.clientHeight * ratio);
    const pen = backdrop.getContext("2d");
    pen.setTransform(scale, 0, 0, -scale, canvas.width / 2 - view.x * scale, canvas.height / 2 + view.y * scale);
    pen.lineJoin = pen.lineCap = "round";
    function stroke(path, colour, width, opacity = 1) {
      Object.assign(pen, { strokeStyle: colour, lineWidth: width / view.scale, globalAlpha: opacity });
      pen.stroke(path);
    }
    stroke(rivers, "#cfe6f5", Math.max(5, 120 * view.scale));
    stroke(minor, "#dde1e7", 0.9);
    stroke(main, "#bcc3cd", 1.6);
    pen.setLineDash([8 / view.scale, 6 / view.scale]);
    stroke(area, ZONE, 2);
    pen.setLineDash([]);
    if (chosen) stroke(chosen.route, chosen.colour, 3);
    else for (const vehicle of vehicles.toReversed()) stroke(vehicle.route, vehicle.colour, 1.2, vehicles.length > 20 ? 0.22 : 0.5);
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.globalAlpha = 1;
    Object.assign(pen, { strokeStyle: ZONE, lineWidth: 1.5 });
    for (const [x, y] of day.stops.map(onScreen)) pen.strokeRect(x - 3, y - 3, 6, 6);
    drawNames(pen);
    drawScale(pen);
    draw();
  }

  // Towns come first, and a name that would touch an earlier one is left out until the map is zoomed.
  function drawNames(pen) {
    const taken = [];
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", strokeStyle: "white", lineWidth: 3 });
    for (const [names, font, colour] of [[day.towns, "bold 13px", INK], [day.streets, "10px", "#5b6675"]]) {
      Object.assign(pen, { font: `${font} system-ui, sans-serif`, fillStyle: colour });
      for (const { text, point, angle } of names) {
        const [x, y] = onScreen(point);
        const turn = (-angle * Math.PI) / 180;
        const half = pen.measureText(text).width / 2;
        const box = { x, y, wide: Math.abs(half * Math.cos(turn)) + 14, high: Math.abs(half * Math.sin(turn)) + 14 };
        const touches = (other) => Math.abs(other.x - x) < other.wide + box.wide && Math.abs(other.y - y) < other.high + box.high;
        if (taken.some(touches)) continue;
        taken.push(box);
        pen.save();
        pen.translate(x, y);
        pen.rotate(turn);
        pen.strokeText(text, 0, 0);
        pen.fillText(text, 0, 0);
        pen.restore();
      }
    }
  }
  function drawScale(pen) {
    const pixelsAUnit = (day.units === "miles" ? 1609.344 : 1000) * view.scale;
    const room = 110 / pixelsAUnit;
    const power = 10 ** Math.floor(Math.log10(room));
    const length = Number(([5, 2, 1].find((step) => step * power <= room) * power).toPrecision(1));
    const bottom = canvas.clientHeight - 26;
    Object.assign(pen, { textAlign: "left", fillStyle: INK, font: "11px system-ui, sans-serif" });
    pen.fillRect(10, bottom, length * pixelsAUnit, 2);
    pen.fillText(`${length} ${length === 1 && day.units === "miles" ? "mile" : day.units}`, 10, bottom - 8);
  }

  function draw() {
    const pen = canvas.getContext("2d"), ratio = window.devicePixelRatio || 1;
    pen.resetTransform();
    pen.clearRect(0, 0, canvas.width, canvas.height);
    pen.drawImage(backdrop, 0, 0);
    pen.scale(ratio, ratio);
    Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
    function disc(point, radius, fill, edge) {
      pen.beginPath();
      pen.arc(...onScreen(point), radius, 0, 2 * Math.PI);
      Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: 1.5 });
      pen.fill();
      pen.stroke();
    }
    function write(text, point, colour, font) {
      Object.assign(pen, { fillStyle: colour, font: `${font} system-ui, sans-serif` });
      pen.fillText(text, ...onScreen(point));
    }
    for (const stop of chosen?.made ?? []) disc(day.places[stop.place], 3.5, "white", INK);
    const totals = { out: 0, aboard: 0, late: 0, accepted: 0, negotiated: 0, declined: 0, refused: 0 };
    for (const booking of day.bookings.filter((made) => made.time <= now)) {
      totals[booking.answer] += 1;
      if (now - booking.time < LATE_SHOWN_MINUTES) {
        const isLost = ["declined", "refused"].includes(booking.answer);
        write(isLost ? "✕" : "◆", day.places[booking.place], isLost ? LATE : INK, "15px");
      }
    }
    for (const vehicle of vehicles) {
      for (const stop of vehicle.made.filter((made) => made.late > 0 && made.time <= now)) {
        totals.late += 1;
        if (chosen ? vehicle === chosen : now - stop.time < LATE_SHOWN_MINUTES) write("▲", day.places[stop.place], LATE, "17px");
      }
    }
    for (const vehicle of vehicles) {
      const state = stateOf(vehicle);
      vehicle.at = state && onScreen(state.point);
      if (!state) continue;
      totals.out += 1;
      totals.aboard += state.aboard;
      pen.globalAlpha = chosen && chosen !== vehicle ? 0.35 : 1;
      disc(state.point, vehicle === chosen ? 12 : 9, vehicle.colour, vehicle === chosen ? INK : "white");
      write(state.aboard, state.point, ["#e69f00", "#56b4e9", "#cc79a7"].includes(vehicle.colour) ? INK : "white", "bold 11px");
    }
    pen.globalAlpha = 1;
    element("clock").textContent = clock(now);
    slider.value = now;
    showProgress(totals);
  }

  function fillTable(headers, rows) {
    const table = document.createElement("table"), head = table.createTHead().insertRow(), body = table.createTBody();
    for (const text of headers) head.append(Object.assign(document.createElement("th"), { textContent: text }));
    for (const cells of rows) {
      const row = body.insertRow();
      for (const text of cells) row.insertCell().textContent = text;
    }
    table.className = chosen ? "words-2" : "";
    element("manifest").replaceChildren(table);
  }
  function showProgress(totals) {
    if (!chosen) {
      const rows = [["Vehicles out", totals.out], ["Requests aboard", totals.aboard], ["Late stops so far", totals.late]];
      if (day.bookings.length) {
        rows.push(["Bookings accepted", totals.accepted], ["At another time", totals.negotiated], ["Declined", totals.declined]);
        if (totals.refused) rows.push(["Refused by the rider", totals.refused]);
      }
      return fillTable([`At ${clock(now)}`, ""], rows);
    }
    const rows = element("manifest").querySelector("tbody").rows;
    chosen.stops.forEach((stop, index) => {
      rows[index].className = !("time" in stop) ? "skipped" : stop.late > 0 ? "late" : stop.time > now ? "to-come" : "";
    });
  }
  function choose(vehicle) {
    chosen = vehicle;
    chooser.value = vehicle ? vehicles.indexOf(vehicle) : "";
    const cells = (stop) => [
      stop.what,
      stop.request,
      stop.planned === null ? "" : clock(stop.planned),
      "time" in stop ? (stop.late > 0 ? "▲ " : "") + clock(stop.time) : "–",
    ];
    if (vehicle) fillTable(["Stop", "Request", "Planned", "Realised"], vehicle.stops.map(cells));
    drawBackdrop();
  }

  function fit() {
    const [west, south, east, north] = day.bounds;
    const fitted = Math.min(canvas.clientWidth / (east - west), canvas.clientHeight / (north - south)) || 1;
    Object.assign(view, { x: (west + east) / 2, y: (south + north) / 2, scale: fitted, fitted });
    drawBackdrop();
  }
  // The point at (right, down) pixels from the centre stays where it is.
  function zoom(factor, right = 0, down = 0) {
    const scale = Math.min(Math.max(view.scale * factor, view.fitted / 2), view.fitted * 40);
    view.x += right / view.scale - right / scale;
    view.y -= down / view.scale - down / scale;
    view.scale = scale;
    drawBackdrop();
  }
  function frame(stamp) {
    if (!playing) return;
    now = Math.min(last, now + (Math.max(0, stamp - lastFrame) / 1000) * element("speed").value);
    lastFrame = stamp;
    draw();
    if (now < last) requestAnimationFrame(frame);
    else toggle();
  }
  function toggle() {
    playing = !playing;
    element("play").textContent = playing ? "Pause" : "Play";
    if (playing && now >= last) now = first;
    lastFrame = performance.now();
    requestAnimationFrame(frame);
  }

  let dragged = null; // pixels moved since the pointer went down
  canvas.onpointerdown = (event) => {
    dragged = 0;
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (dragged === null) return;
    dragged += Math.hypot(event.movementX, event.movementY);
    view.x -= event.movementX / view.scale;
    view.y += event.movementY / view.scale;
    drawBackdrop();
  };
  canvas.onpointercancel = () => (dragged = null);
  canvas.onpointerup = ({ offsetX, offsetY }) => {
    const distance = ({ at }) => (at ? Math.hypot(at[0] - offsetX, at[1] - offsetY) : Infinity);
    const near = vehicles.filter((vehicle) => distance(vehicle) < 20).sort((a, b) => distance(a) - distance(b));
    if (dragged !== null && dragged < 5) choose(near[0] ?? null);
    dragged = null;
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    zoom(Math.exp(-event.deltaY / 400), event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2);
  };
  element("zoom-in").onclick = () => zoom(1.6);
  element("zoom-out").onclick = () => zoom(1 / 1.6);
  element("play").onclick = toggle;
  chooser.onchange = () => choose(vehicles[chooser.value] ?? null);
  slider.oninput = () => {
    now = Number(slider.value);
    draw();
  };
  Object.assign(slider, { min: first, max: last });
  vehicles.forEach((vehicle, index) => chooser.add(new Option(vehicle.name, index)));
  new ResizeObserver(fit).observe(canvas);
  fit();
})();
