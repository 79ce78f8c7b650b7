"""What travel times say of one drive, against sums done on paper."""

import pytest

from network import Congestion, TravelTimes

RUSH = Congestion.of({"00:00": 1.0, "07:00": 2.0})
MINUTES = [[0, 10], [12, 0]]
KM = [[0, 5], [6, 0]]


@pytest.mark.parametrize(("departure", "minutes"), [(360, 10), (416, 16), (480, 20)])
def test_a_drive_slows_down_where_it_meets_the_rush(departure, minutes):
    travel = TravelTimes(MINUTES, KM, congestion=RUSH)
    assert travel.drive(0, 1, departure) == pytest.approx(minutes)
    assert travel.drive_until(0, 1, departure + minutes) == pytest.approx(minutes)


def test_a_slow_drive_spends_longer_in_the_rush():
    travel = TravelTimes(MINUTES, KM, congestion=RUSH)
    assert travel.drive(0, 1, 410, factor=1.5) == pytest.approx(10 + 2 * 5)


def test_free_flow_and_length_go_by_direction_and_not_by_traffic():
    travel = TravelTimes(MINUTES, KM, congestion=Congestion.of(3))
    assert travel.free_flow(1, 0) == 12
    assert travel.drive_km(1, 0, 480) == 6


def test_other_traffic_has_its_own_times_and_key_and_shares_the_matrices():
    usual = TravelTimes(MINUTES, KM)
    key = usual.key
    jammed = usual.under(RUSH)
    assert jammed.drive(0, 1, 480) == 20
    assert usual.drive(0, 1, 480) == 10
    assert jammed.key == TravelTimes(MINUTES, KM, congestion=RUSH).key != key
    assert jammed.minutes is usual.minutes
