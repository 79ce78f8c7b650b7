"""Timed restrictions, with conditions as OpenStreetMap's wiki defines them and mappers write them."""

import datetime as dt
import pickle

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from maps import KM, at, osm

import network
from network.maps.conditions import can_hold

TUESDAY = dt.date(2026, 6, 2)
SATURDAY = dt.date(2026, 6, 6)
NOON = (11 * 60, 13 * 60)
NIGHT = (23 * 60, 25 * 60)
DETOUR = ([1, 11, 13, 3], {"maxspeed": "5"})
CORNERS = {11: (1, 1), 13: (3, 1)}


@pytest.mark.parametrize(
    "condition",
    [
        "(12:59-14:00)",
        "(22:00-11:30)",
        "(Mo 22:00-12:00; Tu 22:00-06:00)",
        "Mo-Fr 7:00-9:00,12:00-12:30",
        "(Mo-Sa 10:00-14:00; PH off)",
        "(Mo-Sa 10:00-14:00, PH off)",
        "(2026 May 01-2026 Jun 02)",
        "(2025 Dec 01-Jun 30)",
        "(2025 Nov-Jun)",
        "(2025 Nov-2026 Jun 10:00-12:00)",
        "(2026-06-02 - 2026-06-09)",
        "(Mar 15 - Sep 15)",
        "Tu AND 10:00-12:00",
        "10:00-12:00 and 22:00-23:00",
        "Sa and Tu",
        "(Jun off; Tu 10:00-12:00)",
        # Nobody can say.
        "Mo-Fr, PH off",
        "Su,PH",
        "(Mo-Fr 07:00-08:00; PH 10:00-12:00)",
        "SH Mo-Fr",
        "(sunset-sunrise)",
        "wet",
        "2100-2300",
        '"when the river is high"',
        "15.03. bis 15.04.",
        "",
    ],
)
def test_conditions_that_can_hold_at_noon_on_tuesday_2_june(condition):
    assert can_hold(condition, TUESDAY, NOON)


@pytest.mark.parametrize(
    "condition",
    [
        "(22:00-06:00)",
        "(13:00-14:00)",
        "Sa,Su",
        "(Mo-Fr 07:30-09:00, 17:00-19:30; PH off; SH off)",
        "(10:00-14:00; Tu off)",
        "(Su,PH 18:00-20:00)",
        "SH Sa",
        "(2019 Mar 01-2019 Apr 30)",
        "(2026 Jun 03-2026 Jun 30)",
        "(2025 Nov-2026 Feb)",
        "(2019-03-01-2019-04-30)",
        "Nov-Apr",
        "wet AND (22:00-06:00)",
    ],
)
def test_conditions_that_cannot(condition):
    assert not can_hold(condition, TUESDAY, NOON)


def test_hours_after_midnight_are_on_the_next_date():
    assert can_hold("We 00:30-01:30", TUESDAY, NIGHT)
    assert not can_hold("Tu 00:30-01:30", TUESDAY, NIGHT)


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("Sa", True),
        ("Su 12:00-12:30", True),
        ("2019 Mar 01-2019 Apr 30", True),
        ("Mo-Su 22:00-06:00; PH off", False),
    ],
)
def test_a_day_with_no_date_may_be_any(condition, holds):
    assert can_hold(condition, None, NOON) == holds


WORDS = (
    "Mo Su PH SH Feb Dec week easter off 0000 2026 9999 00 31 53 24:00 48:00 07:30 "
    '- - , ; + / [ ] ( ) || " AND day'
)


@given(st.lists(st.sampled_from([*WORDS.split(), " ", " ", " "]), max_size=9))
def test_no_condition_raises(words):
    can_hold("".join(words), TUESDAY, NIGHT)
    can_hold(" ".join(words), None, NIGHT)


def km(roads):
    return round(roads.travel_times([at(1), at(3)]).km[0, 1], 2)


def with_a_detour(way=None, gate=None, turn=None):
    return osm(
        ([1, 2], {}),
        ([2, 4, 3], way or {}),
        DETOUR,
        ([1, 21], {}),
        ([3, 23], {}),
        nodes=CORNERS | {4: (2.5, 0), 21: (1, -1), 23: (3, -1)},
        tags={4: gate or {}},
        relations=[(1, 2, 2, turn)] if turn else [],
    )


@pytest.mark.parametrize(
    "place",
    [
        {"way": {"motor_vehicle:conditional": "no @ Sa"}},
        {"way": {"access:conditional": "no @ Su; destination @ (Sa 10:00-12:00)"}},
        {"way": {"access:conditional": "no @ Mo 10:00-12:00; Sa 10:00-12:00"}},
        {"way": {"access:conditional": "no @ Mo; Sa; bus;taxi @ Su"}},
        {"way": {"vehicle:forward:conditional": "no @ Sa"}},
        {"way": {"oneway:conditional": "-1 @ Sa"}},
        {"gate": {"barrier": "gate", "access": "yes", "access:conditional": "no @ Sa"}},
        {"turn": {"restriction:conditional": "no_straight_on @ Sa"}},
        {"turn": {"restriction:conditional": "none @ Tu; no_straight_on @ Sa"}},
    ],
)
def test_a_restriction_applies_only_on_the_days_that_it_meets(load, place):
    roads = load(with_a_detour(**place))
    assert km(roads) == 4
    assert km(roads.during(SATURDAY, NOON)) == 4
    assert km(roads.during(TUESDAY, NOON)) == 2


def test_a_graph_has_timed_restrictions_too(caplog):
    graph = nx.MultiGraph()
    for node, (east, north) in {1: (1, 0), 3: (3, 0), **CORNERS}.items():
        graph.add_node(node, x=east * KM, y=north * KM)
    nx.add_path(graph, DETOUR[0])
    graph.add_edge(1, 3, **{"access:conditional": "no @ Sa"})
    roads = network.load(graph)
    assert (km(roads), km(roads.during(TUESDAY))) == (4, 2)
    assert "(edges: 1)" in caplog.text


def test_days_with_the_same_restrictions_share_their_roads(load):
    roads = load(with_a_detour({"access:conditional": "no @ Sa"}))
    assert roads.during(TUESDAY) is roads.during(TUESDAY + dt.timedelta(1), NOON)
    assert roads.during(SATURDAY) is roads


def test_a_days_roads_are_slowed_and_restricted_as_the_map_was(load):
    roads = load(with_a_detour({"access:conditional": "no @ Sa", "maxheight": "3"}))
    assert km(roads.restricted(height=3.5).during(TUESDAY)) == 4
    assert km(roads.restricted(closed=[at(2.7)]).during(TUESDAY)) == 4
    minutes = [
        each.during(TUESDAY).travel_times([at(1), at(3)]).minutes[0, 1]
        for each in (roads, roads.slowed({"residential": 2}).restricted(height=2))
    ]
    assert minutes[1] == pytest.approx(2 * minutes[0], abs=0.01)


def test_roads_that_were_pickled_keep_every_restriction(load):
    roads = load(with_a_detour({"access:conditional": "no @ Sa"})).slowed({}, 5)
    assert km(pickle.loads(pickle.dumps(roads)).during(TUESDAY)) == 4
