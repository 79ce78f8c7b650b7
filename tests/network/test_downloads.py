import json
import shutil
import socket
import threading
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from maps import at, osm
from osmnx import settings

import network
from network import InputError
from network.maps import downloads, servers

AREA = osm(
    ([1, 2], {}),
    ([2, 3, 4], {}),
    ([2, 12, 14, 4], {}),
    ([4, 5, 6], {}),
    ([4, 24, 6], {}),
    nodes={12: (2, 1), 14: (4, 1), 24: (4, -1)},
    tags={5: {"barrier": "bollard"}, 14: {"amenity": "hospital"}},
    relations=[(1, 2, 2, {"restriction": "no_straight_on"})],
)
BOX = (0, -0.02, 0.06, 0.02)


def as_json(text):
    def element(item):
        found = {"type": item.tag, **{k: json.loads(v) for k, v in item.attrib.items()}}
        found["tags"] = {tag.get("k"): tag.get("v") for tag in item.iter("tag")}
        found["nodes"] = [int(node.get("ref")) for node in item.iter("nd")]
        return found | {"members": [member.attrib for member in item.iter("member")]}

    return {"elements": list(map(element, ElementTree.fromstring(text)))}


class StandIn(BaseHTTPRequestHandler):
    """Answers as Nominatim and Overpass would, after the server's list of `troubles`."""

    def do_GET(self):
        corners = [[0, -0.02], [0.06, -0.02], [0.06, 0.02], [0, 0.02], [0, -0.02]]
        outline = {"type": "Polygon", "coordinates": [corners]}
        if "key=" in self.path:
            self.answer(
                403,
                f"<html><body><p>No access for {self.path}</p></body></html>",
            )
        else:
            self.answer(200, [{"geojson": outline, "display_name": "Testville, Ohio"}])

    def do_POST(self):
        self.server.asked.append(self.rfile.read(int(self.headers["Content-Length"])))
        status, more = self.server.troubles.pop() if self.server.troubles else (200, {})
        self.answer(status, more if isinstance(more, str) else as_json(AREA) | more)

    def answer(self, status, content):
        self.server.headers.append(str(self.headers))
        self.send_response(status)
        if self.server.retry_after:
            self.send_header("Retry-After", self.server.retry_after)
        self.end_headers()
        self.wfile.write(
            (content if isinstance(content, str) else json.dumps(content)).encode(),
        )

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, own_cache):
    server = HTTPServer(("127.0.0.1", 0), StandIn)
    server.asked = []
    server.troubles = []
    server.headers = []
    server.pauses = []
    server.retry_after = None
    threading.Thread(target=server.serve_forever, daemon=True).start()
    for name in ("overpass_url", "nominatim_url"):
        monkeypatch.setattr(
            settings,
            name,
            f"http://127.0.0.1:{server.server_port}",
        )
    monkeypatch.setattr(servers, "time", SimpleNamespace(sleep=server.pauses.append))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield server
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("query", [{"place": "Testville"}, {"bbox": BOX}])
def test_a_download_is_as_good_as_an_extract_and_is_cached(server, load, query):
    points = [at(1), at(4), at(6)]
    fetched, saved = network.load(**query), load(AREA)
    km = fetched.travel_times(points).km
    assert km.tolist() == saved.travel_times(points).km.tolist()
    assert km[0].tolist() == pytest.approx([0, 5, 6 + 5**0.5], abs=0.002)
    assert fetched.amenities.tolist() == ["hospital"]
    network.load(**query)
    assert len(server.asked) == 1


def test_a_partial_answer_is_refused_and_not_kept(server):
    server.troubles.append((200, {"remark": "runtime error: Query timed out"}))
    with pytest.raises(InputError, match=r"timed out.*save an extract"):
        network.load(bbox=BOX)
    assert network.load(bbox=BOX).km.sum() > 0


@pytest.mark.parametrize("status", [429, 504])
def test_a_busy_server_is_tried_a_few_times(server, status):
    server.troubles += [(status, {})] * 6
    with pytest.raises(InputError, match=f"busy 4 times: status {status}"):
        network.load(bbox=BOX)
    assert network.load(bbox=BOX).km.sum() > 0
    assert len(server.asked) == 7


def test_the_servers_are_told_who_asks(server, monkeypatch):
    network.load(place="Testville")
    assert len(server.headers) == 2
    for headers in server.headers:
        assert "User-Agent: dialaride/" in headers
        assert "osmnx" not in headers.lower()
    monkeypatch.setattr(settings, "http_user_agent", "Testville Transit")
    network.load(bbox=BOX)
    assert "User-Agent: Testville Transit" in server.headers[-1]


@pytest.mark.parametrize(
    ("status", "retry_after", "seconds"),
    [
        (429, None, 30),
        (429, "5", 30),
        (429, "90", 90),
        (503, "45", 45),
        (504, "soon", 2),
    ],
)
def test_a_busy_server_is_left_alone(server, status, retry_after, seconds):
    server.troubles.append((status, {}))
    server.retry_after = retry_after
    network.load(bbox=BOX)
    assert server.pauses == [seconds]


def test_a_long_wait_is_left_to_the_user(server):
    server.troubles.append((429, {}))
    in_an_hour = datetime.now(UTC) + timedelta(hours=1)
    server.retry_after = format_datetime(in_an_hour, usegmt=True)
    with pytest.raises(InputError, match="left alone for 60 minutes"):
        network.load(bbox=BOX)
    assert len(server.asked) == 1


def test_a_huge_box_is_not_asked_for(server):
    # Two degrees by two on the equator are 222 km by 222.
    with pytest.raises(InputError, match=r"49,4\d\d km².*save an extract"):
        network.load(bbox=(0, -1, 2, 1))
    assert server.asked == []


def test_the_servers_explanation_is_passed_on(server):
    page = (
        "<html><head><title>OSM3S</title></head><body><p>A long preamble.</p>"
        "<p><strong>Error</strong>: line 1: parse error: &quot;poly&quot;</p></body>"
    )
    server.troubles.append((400, page))
    with pytest.raises(
        InputError,
        match='status 400, "Error : line 1: parse error: "poly"',
    ):
        network.load(bbox=BOX)


@pytest.mark.parametrize("listening", [True, False])
def test_no_key_is_printed(server, monkeypatch, listening):
    monkeypatch.setattr(settings, "nominatim_key", "secret/key")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        if not listening:
            address = f"http://127.0.0.1:{deaf.getsockname()[1]}"
            monkeypatch.setattr(settings, "nominatim_url", address)
        with pytest.raises(InputError) as raised:
            network.load(place="Testville")
    assert ("No access" if listening else "gave no answer") in str(raised.value)
    assert "secret" not in str(raised.value)


def test_the_map_outlasts_an_upgrade_and_says_what_it_is(
    server,
    own_cache,
    caplog,
    monkeypatch,
):
    first = network.load(place="Testville")
    # Another release finds none of its built roads, and may ask another question.
    shutil.rmtree(own_cache / "roads")
    monkeypatch.setattr(downloads, "_MARGIN", 0.01)
    caplog.clear()
    assert network.load(place="Testville").km.sum() == first.km.sum()
    assert len(server.asked) == 1
    (kept,) = own_cache.glob("downloads/*.json.gz")
    assert "The map is of Testville, Ohio (30 km²), as downloaded on 20" in caplog.text
    assert f"delete {kept}" in caplog.text
    assert network.load(kept).km.sum() == first.km.sum()
    kept.unlink()
    network.load(place="Testville")
    assert len(server.asked) == 2
