"""Doors gathered into the squares of a grid, so that a map shows areas and no homes.

The grid is fixed to the Earth, and not to the doors, so its lines give none of them away.
"""

import math
from typing import NamedTuple

import numpy as np

from network.basics.arrays import Floats
from network.basics.geodesy import EARTH_KM, flatten

_LEAST_KM = 1.0
_MOST_ACROSS = 24  # squares
_DEGREE_KM = math.radians(EARTH_KM)
_CORNERS = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])


class Squares(NamedTuple):
    """The squares of a grid that have a door in them, for a map that shows areas and no doors."""

    km: float  # of a side
    corners: Floats  # for each, four latitudes and longitudes
    totals: Floats


def squares_of(doors: Floats, amounts: Floats) -> Squares:
    """Add up each door's amount. The squares of a wide region are larger."""
    width = np.ptp(flatten(doors, doors[0]), axis=0).max()
    km = _LEAST_KM
    while width > _MOST_ACROSS * km:
        km *= 2
    latitude = min(round(abs(doors[:, 0].mean())), 89)
    degrees = km / _DEGREE_KM / np.array([1, math.cos(math.radians(latitude))])
    cells, cell_of = np.unique(np.floor(doors / degrees), axis=0, return_inverse=True)
    corners = (cells[:, np.newaxis] + _CORNERS) * degrees
    totals = np.bincount(cell_of.ravel(), amounts).astype(float)
    return Squares(km, corners, totals)
