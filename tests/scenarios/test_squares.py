"""The map of lateness by area."""

import numpy as np
import pandas as pd
import pytest

from network import TravelTimes
from network.basics.geodesy import distance
from scenarios.outputs.figures.map_figures import lateness_by_area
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
