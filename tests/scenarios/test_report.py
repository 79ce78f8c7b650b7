import json
import re
import shutil

import networkx as nx
import numpy as np
import pytest

import network
import planner
import scenarios
import sim
from tests.straight import load, trips


@pytest.fixture(scope="module")
def day(town):
    requests = scenarios.generate_requests(town, 40)
    requests.loc[0, "id"] = "</script><img src=x onerror=alert(1)>"
    fleet = {
        "<b>van": {
            "count": 9,
            "capacity": {"seat": 6, "wheelchair": 2},
            "depot": town.points[0].tolist(),
        },
    }
    scenario = scenarios.load(
        {
            "network": town,
            "requests": requests,
            "fleet": fleet,
            "simulation": {"replications": 5},
        },
    )
    return scenario, sim.simulate(
        planner.solve(scenario.problem, iterations=500),
        scenario.conditions,
        5,
    )


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a report, and fails on any error or any request for something else."""
    trouble, path = [], tmp_path / "report.html"

    def open_report(scenario, result, width=1280):
        scenarios.report(scenario, result, path)
        page = browser.new_page(viewport={"width": width, "height": 900})
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on(
            "request",
            lambda request: request.url == path.as_uri() or trouble.append(request.url),
        )
        page.goto(path.as_uri())
        return page

    yield open_report
    assert trouble == []


def picture(page):
    return page.evaluate("document.getElementById('map').toDataURL()")


def test_playback_moves_and_the_map_zooms(visit, day):
    page = visit(*day)
    clock, before = page.inner_text("#clock"), picture(page)
    page.select_option("#speed", "20")
    page.click("#play")
    page.wait_for_function(
        "start => document.getElementById('clock').textContent > start",
        arg=clock,
    )
    page.fill("#time", "600")
    page.click("#play")
    paused = picture(page)
    assert paused != before
    page.click("#zoom-in")
    assert picture(page) != paused


def test_clicking_a_vehicle_shows_its_manifest(visit, day):
    page, outcome = visit(*day), day[1]
    stop = outcome.events(0).query("event == 'pickup'").iloc[0]
    page.fill("#time", str(round(stop["time"] + 0.1, 1)))
    data, box = (
        page.evaluate("JSON.parse(document.getElementById('day').textContent)"),
        page.locator("#map").bounding_box(),
    )
    (west, south, east, north) = data["bounds"]
    (x, y) = data["places"][outcome.plan.problem.travel.names.index(stop["place"])]
    scale = min(box["width"] / (east - west), box["height"] / (north - south))
    page.click(
        "#map",
        position={
            "x": box["width"] / 2 + (x - (west + east) / 2) * scale,
            "y": box["height"] / 2 - (y - (south + north) / 2) * scale,
        },
    )
    assert stop["request"] in page.inner_text("#manifest")
    assert "Realised" in page.inner_text("#manifest")


@pytest.mark.slow
def test_every_page_fits_a_phone(visit, day, village):
    scenario, outcome = day
    study = scenarios.study(village / "study.toml", threads=1)
    front = planner.front(scenario.problem, iterations=1500, size=8)
    period = scenarios.load_period(village / "scenario.toml")
    days = scenarios.run_period(period, threads=1)
    page = visit(days.scenario, days, width=375)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    for page in (
        visit(*shown, width=375)
        for shown in [(scenario, outcome), (scenario, front), (study.base, study)]
    ):
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert page.locator("figure svg").count() >= 5


def test_figures_and_map_layers_for_notebooks(day):
    from scenarios import figures

    plan = day[1].plan
    assert figures.routes(plan)._repr_png_().startswith(b"\x89PNG")
    routes, stops = scenarios.geodata(plan)
    assert (
        routes.to_crs(routes.estimate_utm_crs()).length / 1000
    ).tolist() == pytest.approx(routes["km"].tolist(), rel=0.01)
    assert len(stops) == 80 + 2 * len(routes)


def test_two_maps_play_in_one_notebook_and_disturb_nothing(browser, day):
    outcome = day[1]
    cells = [scenarios.explore(outcome, day=3), scenarios.explore(outcome.plan)]
    trouble = []
    page = browser.new_page(viewport={"width": 900, "height": 1400})
    for event in ("console", "pageerror", "dialog", "request"):
        page.on(event, lambda what: trouble.append(what))
    page.set_content("<h1>Notes</h1>" + "".join(cell._repr_html_() for cell in cells))
    first, second = page.main_frame.child_frames
    clock, before, other = first.inner_text("#clock"), picture(first), picture(second)
    first.select_option("#speed", "20")
    first.click("#play")
    first.wait_for_function(
        "start => document.getElementById('clock').textContent > start", arg=clock
    )
    first.click("#play")
    assert picture(first) != before
    assert picture(second) == other
    assert "<b>van" in first.inner_text(".legend")
    assert first.locator("img").count() == 0
    assert first.evaluate("document.documentElement.scrollHeight <= innerHeight")
    assert page.evaluate("getComputedStyle(document.body).maxWidth") == "none"
    assert trouble == []


def played(player):
    return json.loads(re.search(r'id="day">(.*?)</script>', player.page)[1])


def test_explore_plays_the_day_that_is_asked_for(day):
    outcome = day[1]
    stops = [
        stop
        for vehicle in played(scenarios.explore(outcome, day=3))["vehicles"]
        for stop in vehicle["stops"]
    ]
    times = [stop["time"] for stop in stops if stop["what"] == "drop-off"]
    expected = outcome.trips.query("replication == 3")["dropoff"].dropna()
    assert sorted(times) == pytest.approx(sorted(expected), abs=0.01)
    with pytest.raises(network.InputError, match="0 to 4, not 5"):
        scenarios.explore(outcome, day=5)


def test_a_matrix_has_no_map_to_explore(village):
    plan = planner.solve(
        scenarios.load(village / "scenario.toml").problem, iterations=5
    )
    with pytest.raises(network.InputError, match="no map"):
        scenarios.explore(plan)


def test_the_map_holds_a_ring_road_that_lies_beyond_the_stops():
    ring = nx.MultiDiGraph(crs="EPSG:4326")
    corners = [(47.0, 9.0), (47.05, 9.0), (47.05, 9.1), (47.0, 9.1)]
    for number, (lat, lon) in enumerate(corners):
        ring.add_node(number, y=lat, x=lon)
        ring.add_edge(number, (number + 1) % 4, highway="residential", oneway=True)
    scenario = load(trips(), written={"network": network.load(ring)})
    data = played(scenarios.explore(planner.solve(scenario.problem, iterations=5)))
    driven = np.concatenate(
        [np.reshape(leg, (-1, 2)).cumsum(0) for leg in data["legs"]]
    )
    assert np.ptp(driven[:, 0]) > 7000
    assert (driven > data["bounds"][:2]).all()
    assert (driven < data["bounds"][2:]).all()
