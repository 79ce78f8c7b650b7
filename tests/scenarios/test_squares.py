"""The map of lateness by area."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PathCollection

from network import TravelTimes
from network.basics.geodesy import distance
from scenarios.outputs.figures.map_figures import lateness_at_doors, lateness_by_area
from scenarios.outputs.figures.squares import squares_of
from scenarios.outputs.figures.style import to_svg

KM = 1 / 111.195  # in degrees, on the equator


def test_neighbours_are_added_up_in_one_square():
    doors = KM * np.array([[0.2, 0.2], [0.7, 0.9], [0.5, 3.5]])
    squares = squares_of(doors, np.array([1.0, 2.0, 4.0]))
    assert squares.totals.tolist() == [3, 4]
    assert squares.corners.mean(axis=1) / KM == pytest.approx(
        np.array([[0.5, 0.5], [0.5, 3.5]]),
        abs=1e-3,
    )


@pytest.mark.parametrize(("apart", "side"), [(0, 1), (20, 1), (30, 2), (100, 8)])
def test_a_square_is_a_km_wide_or_more_at_any_latitude(apart, side):
    doors = np.array([[60, 10], [60, 10 + 2 * apart * KM]])
    corners = squares_of(doors, np.ones(2)).corners[0]
    sides = distance(corners, np.roll(corners, 1, axis=0))
    assert sides == pytest.approx(side, rel=0.01)


def test_the_map_is_the_same_wherever_in_its_square_a_door_is():
    def drawn(north, east):
        home, clinic = KM * np.array([[north, east], [2.5, 3.5]])
        accounts = pd.DataFrame(
            [[*home, *clinic, 1, 0.25, 0, 0]],
            columns=[
                *(
                    f"{e}_{axis}"
                    for e in ("pickup", "dropoff")
                    for axis in ("lat", "lon")
                ),
                *("pickups_judged", "pickups_on_time"),
                *("appointments", "appointments_met"),
            ],
        )
        minutes = np.array([[0, 9], [9, 0]])
        travel = TravelTimes(minutes, minutes, points=np.array([home, clinic]))
        return to_svg(lateness_by_area(travel, accounts, "km"))

    assert drawn(0.1, 0.2) == drawn(0.9, 0.7)
    assert drawn(0.1, 0.2) != drawn(1.1, 0.2)


@pytest.mark.parametrize("rides", [400, 20_000])
def test_the_dots_of_doors_that_are_all_late_leave_most_of_the_map_clear(rides):
    ends = np.random.default_rng(0).normal(0, 4 * KM, (rides, 4))
    accounts = pd.DataFrame(
        ends,
        columns=["pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon"],
    )
    accounts = accounts.assign(
        pickups_judged=1,
        pickups_on_time=0,
        appointments=1,
        appointments_met=0,
    )
    minutes = np.array([[0, 9], [9, 0]])
    figure = lateness_at_doors(
        TravelTimes(minutes, minutes, points=ends[:2, :2]),
        accounts,
        "km",
    )
    dots = [
        drawn
        for drawn in figure.axes[0].collections
        if isinstance(drawn, PathCollection)
    ]
    ink = sum(
        np.resize(drawn.get_sizes(), len(drawn.get_offsets())).sum() for drawn in dots
    )
    assert 0 < ink < 0.1 * np.prod(72 * figure.get_size_inches())
