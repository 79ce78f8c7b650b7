import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from maps import KM, at

import network
from network import InputError


class StandIn(BaseHTTPRequestHandler):
    """Answers as Nominatim and Overpass would, for one street."""

    def do_GET(self):
        corners = [[0, -0.02], [0.05, -0.02], [0.05, 0.02], [0, 0.02], [0, -0.02]]
        place = {"importance": 1, "lat": "0", "lon": "0.02", "display_name": "Testville"}
        self.answer(
            [
                place
                | {
                    "boundingbox": ["-0.02", "0.02", "0", "0.05"],
                    "geojson": {"type": "Polygon", "coordinates": [corners]},
                }
            ]
        )

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        nodes = [{"type": "node", "id": n, "lat": 0, "lon": n * KM} for n in (1, 2, 3)]
        way = {
            "type": "way",
            "id": 1,
            "nodes": [1, 2, 3],
            "tags": {"highway": "primary", "maxspeed": "60"},
        }
        self.answer({"elements": [*nodes, way]})

    def answer(self, content):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())

    def log_message(self, *_):
        pass


@pytest.mark.parametrize("query", [{"place": "Testville"}, {"bbox": (0, -0.02, 0.05, 0.02)}])
def test_downloads_are_cached_and_a_failed_one_says_what_to_do(monkeypatch, own_cache, query):
    import osmnx

    server = HTTPServer(("127.0.0.1", 0), StandIn)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    address = f"http://127.0.0.1:{server.server_port}"
    for name, value in {
        "overpass_url": address,
        "nominatim_url": address,
        "overpass_rate_limit": False,
        "doh_url_template": None,
    }.items():
        monkeypatch.setattr(osmnx.settings, name, value)
    monkeypatch.setattr(socket, "getaddrinfo", socket.getaddrinfo)  # osmnx replaces it for good
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    assert network.load(**query).travel_times([at(1), at(3)]).minutes[0, 1] == pytest.approx(
        2, abs=0.01
    )
    server.shutdown()
    server.server_close()
    assert network.load(**query).km.sum() == pytest.approx(4, abs=0.01)
    with pytest.raises(InputError, match="save an extract"):
        network.load(bbox=(0, -0.02, 0.06, 0.02))
