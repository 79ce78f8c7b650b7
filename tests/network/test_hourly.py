"""Drives through layers: the plain walk, the compiled one, and incidents on straight lines."""

import numpy as np
import pytest
from builders import by_road_and_hour, line
from hypothesis import given
from hypothesis import strategies as st
from maps import at

from network import Congestion, InputError
from network.hourly.bulk import Bulk
from network.hourly.layers import Layer, check_layer_count
from network.hourly.spots import Incident, slowing

RUSH = Congestion.of({"00:00": 1.2, "08:10": 1.7, "09:05": 1.1})
seeds = st.integers(0, 50)
times = st.floats(400, 760)


def varied(seed):
    return by_road_and_hour(line(0, 7, 45, congestion=RUSH), seed, 450, 40, closed=0.2)


def minute_by_minute(travel, origin, target, time):
    """Every step of `varied` begins on a whole minute."""
    done = 0.0
    departure = time
    while True:
        layer = travel.hours.at(time)
        whole = travel.minutes[origin, target] * travel.congestion.at(time)
        whole *= layer.minutes[origin, target] if layer else 1
        room = time // 1 + 1 - time
        if done + room / whole >= 1:
            return time + (1 - done) * whole - departure
        done += room / whole
        time = time // 1 + 1


@given(seeds, times)
def test_a_drive_goes_at_the_pace_of_the_step_that_it_is_in(seed, time):
    travel = varied(seed)
    assert travel.drive(0, 2, time) == pytest.approx(
        minute_by_minute(travel, 0, 2, time)
    )


@given(seeds, times, st.floats(0, 30))
def test_leaving_later_never_arrives_earlier(seed, time, wait):
    travel = varied(seed)
    later = time + wait
    assert later + travel.drive(2, 1, later) >= time + travel.drive(2, 1, time) - 1e-6


@given(seeds, times)
def test_drive_until_gives_the_last_departure_that_is_in_time(seed, arrival):
    travel = varied(seed)
    leaves = arrival - travel.drive_until(1, 2, arrival)
    assert leaves + travel.drive(1, 2, leaves) <= arrival + 1e-6
    assert leaves + 0.01 + travel.drive(1, 2, leaves + 0.01) > arrival


@pytest.mark.parametrize("seed", range(5))
def test_the_compiled_walk_equals_the_plain_one(seed):
    travel = varied(seed)
    random = np.random.default_rng(seed)
    origins = random.integers(3, size=200)
    leaves = random.uniform(400, 760, 200)
    factors = random.uniform(0.5, 2, 200)
    legs = Bulk(travel.minutes, travel.km, [travel.steps] * 200).legs(origins, 2)
    drives = list(zip(origins, leaves, factors, strict=True))
    assert legs.drive(leaves, factors) == pytest.approx(
        [travel.drive(origin, 2, time, factor) for origin, time, factor in drives],
    )
    assert legs.drive_km(leaves) == pytest.approx(
        [travel.drive_km(origin, 2, time) for origin, time, _ in drives],
    )


@given(seeds, times, st.floats(0, 120))
def test_the_slowest_drive_of_a_span_is_that_of_brute_force(seed, soonest, length):
    travel = varied(seed)
    span = np.array([soonest, soonest + length, -np.inf, np.inf])
    minutes, km = Bulk(travel.minutes, travel.km, [travel.steps]).slowest(0, 1, span)
    departures = np.linspace(soonest, soonest + length, 1201)
    tried = max(travel.drive(0, 1, time) for time in departures)
    assert tried - 1e-6 <= minutes.item() <= tried + 0.3
    assert km.item() >= max(travel.drive_km(0, 1, time) for time in departures) - 1e-9


def test_an_incident_slows_the_part_of_a_straight_line_that_lies_within_it():
    # A line that passes 3 km from the middle of a circle of 5 km has 8 km in it.
    wide = Incident(*at(10, 3), km=5, period=(0, 60), factor=3)
    narrow = Incident(*at(14, 0), km=2, period=(0, 60), factor=2)
    origins = np.array([at(0), at(0), at(0, 9)])
    targets = np.array([at(20), at(10), at(20, 9)])
    assert slowing([wide], origins, targets) == pytest.approx(
        [(12 + 8 * 3) / 20, (6 + 4 * 3) / 10, 1],
        rel=1e-4,
    )
    both = slowing([wide, narrow], origins, targets)[0]
    assert both == pytest.approx((10 + 6 * 3 + 2 * 6 + 2 * 2) / 20, rel=1e-4)


def test_a_large_layer_takes_four_bytes_a_pair_and_keeps_an_unslowed_drive_exact():
    usual = np.random.default_rng(0).uniform(1, 60, (600, 600))
    own = usual.copy()
    own[1:] *= np.random.default_rng(1).uniform(0.3, 30, (599, 600))
    layer = Layer.of(zip(own, usual, strict=True), usual, usual)
    assert layer.minutes.nbytes + layer.km.nbytes == 4 * 600**2
    assert (layer.minutes[0] == 1).all()
    assert np.abs(usual * layer.minutes / own - 1).max() < 0.0005


@pytest.mark.parametrize(("places", "most"), [(100, 300), (2400, 173), (10_000, 10)])
def test_too_many_layers_are_refused(places, most):
    check_layer_count(most, places)
    with pytest.raises(InputError, match=f"the limit is {most}"):
        check_layer_count(most + 1, places)
