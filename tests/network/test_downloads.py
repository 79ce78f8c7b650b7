import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from xml.etree import ElementTree

import pytest
from maps import at, osm

import network
from network import InputError
from network.maps import downloads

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
        self.answer(200, [{"geojson": {"type": "Polygon", "coordinates": [corners]}}])

    def do_POST(self):
        self.server.asked.append(self.rfile.read(int(self.headers["Content-Length"])))
        status, more = self.server.troubles.pop() if self.server.troubles else (200, {})
        self.answer(status, as_json(AREA) | more)

    def answer(self, status, content):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, own_cache):
    server = HTTPServer(("127.0.0.1", 0), StandIn)
    server.asked, server.troubles = [], []
    threading.Thread(target=server.serve_forever, daemon=True).start()
    for name in ("overpass_url", "nominatim_url"):
        monkeypatch.setattr(
            downloads.settings,
            name,
            f"http://127.0.0.1:{server.server_port}",
        )
    monkeypatch.setattr(downloads, "_PAUSES", (0, 0, 0))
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
