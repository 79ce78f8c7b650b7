"""A user's own names and labels show in the figures as they are, and days in their order."""

import html
import re
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import scenarios
from network import TravelTimes
from scenarios.outputs.figures.front_figures import front
from scenarios.outputs.figures.map_figures import finish_map, new_map
from scenarios.outputs.figures.period_figures import by_day
from scenarios.outputs.figures.streets import Name, StreetMap
from scenarios.outputs.figures.style import styled, to_svg

NAMES = ["_old.csv", "$5 to $8", "a<b & c", "旧排班表", "ตาราง", "जुना", "جدول"]


def texts(figure):
    return set(map(html.unescape, re.findall(r">([^<]*)</text>", to_svg(figure))))


@pytest.fixture(autouse=True)
def _no_warnings(caplog):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        yield
    assert not [
        record for record in caplog.get_records("call") if "matplotlib" in record.name
    ]


def period_of(village, days):
    requests = pd.DataFrame({"id": range(len(days)), "service_day": days})
    requests = requests.assign(pickup="mill", dropoff="hospital", pickup_time="09:00")
    return {
        "network": {"matrix": village / "travel.csv"},
        "requests": {"file": requests, "days": "all"},
        "fleet": {"bus": {"count": 1, "depot": "yard", "capacity": {"seat": 1}}},
        "plan": {"iterations": 0},
        "simulation": {"replications": 2},
    }


def test_a_legend_has_every_name_as_it_is(village):
    period = scenarios.load_period(period_of(village, ["第10天", "第2天"]))
    outcome = scenarios.run_period(period, threads=1)
    figure = by_day(dict.fromkeys(NAMES, outcome), "cost")
    assert texts(figure) >= {*NAMES, "第2天"}
    ticks = [tick.get_text() for tick in figure.axes[0].get_xticklabels()]
    assert list(filter(None, ticks)) == ["第2天", "第10天"]
    assert figure._repr_png_()


def test_fronts_have_their_names():
    one = SimpleNamespace(
        criteria=["cost", "vehicles"],
        table=pd.DataFrame({"cost": [1], "vehicles": [1]}),
    )
    assert texts(front(dict.fromkeys(NAMES, one))) >= set(NAMES)


def test_a_town_is_named_in_text_which_a_browser_can_draw(monkeypatch):
    minutes = np.array([[0, 9], [9, 0]])
    streets = StreetMap(
        TravelTimes(minutes, minutes, points=np.array([[30, 120], [30.1, 120.1]])),
    )
    monkeypatch.setattr(streets, "towns", lambda: [Name("杭州", 0, 0)])

    @styled
    def draw():
        figure, axes = new_map(streets)
        finish_map(axes, streets)
        return figure

    assert "杭州" in texts(draw())


@pytest.mark.parametrize(
    ("written", "ordered"),
    [
        (["1", "10", "11", "2"], ["1", "2", "10", "11"]),
        (["day 10", "Day 2"], ["Day 2", "day 10"]),
        (["w2 d1", "w1 d10", "w1 d2"], ["w1 d2", "w1 d10", "w2 d1"]),
        (["2026-03-10", "2026-03-02"], ["2026-03-02", "2026-03-10"]),
        (["Mon", "Tue", "Fri"], ["Mon", "Tue", "Fri"]),
        (["31 March", "1 April"], ["31 March", "1 April"]),
        (["31.1.", "1.2."], ["31.1.", "1.2."]),
        (["31/01/2026", "01/02/2026"], ["31/01/2026", "01/02/2026"]),
    ],
)
def test_days_go_by_their_numbers_where_those_give_an_order(village, written, ordered):
    assert scenarios.load_period(period_of(village, written)).days == ordered
