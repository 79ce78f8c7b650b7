import pytest

from scenarios.questions.study.names import option_name

RUSH = {"period": ["07:00", "09:00"], "factor": 1.5}
SPOT = {"lat": 49.41, "lon": 8.69}


@pytest.mark.parametrize(
    ("key", "value", "name"),
    [
        ("simulation.slowdowns", [], "no slowdowns"),
        ("simulation.slowdowns", [RUSH], "slowdowns ×1.5 from 07:00 to 09:00"),
        (
            "simulation.incidents",
            [SPOT | RUSH | {"km": 2, "probability": 0.2}],
            "incidents ×1.5 within 2 km of 49.41, 8.69 from 07:00 to 09:00 on 20% of days",
        ),
        ("network.closed", [SPOT], "road closures at 49.41, 8.69"),
        (
            "network.congestion",
            {"00:00": 1, "07:00": 2},
            "congestion 1 from 00:00, 2 from 07:00",
        ),
        ("simulation.speeds", "traffic/snow.csv", "speeds snow"),
    ],
)
def test_options_of_traffic_have_readable_names(key, value, name):
    assert option_name(key, value) == name
