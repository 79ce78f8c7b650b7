import numpy as np
import pytest

from network.basics.arrays import bordered
from network.basics.geodesy import EARTH_KM, distance_matrix


def test_a_matrix_of_distances_follows_the_law_of_cosines_and_needs_no_copy():
    points = np.random.default_rng(1).uniform((-90, -180), (90, 180), (20, 2))
    lat, lon = np.radians(points).T
    cosines = np.outer(np.sin(lat), np.sin(lat))
    cosines += np.outer(np.cos(lat), np.cos(lat)) * np.cos(lon[:, None] - lon)
    km = distance_matrix(points)
    assert km == pytest.approx(EARTH_KM * np.arccos(cosines.clip(-1, 1)), abs=1e-3)
    assert np.shares_memory(bordered(km), km)
