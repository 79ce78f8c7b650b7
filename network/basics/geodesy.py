"""Distances on the Earth, taken as a sphere. Points are (latitude, longitude) in degrees."""

import numpy as np

from network.basics.arrays import Floats, borderable

MILE_KM = 1.609344
EARTH_KM = 6371.009


def in_space(points: Floats) -> Floats:
    """x, y and z in km, so that straight-line search finds the nearest point anywhere on Earth."""
    lat, lon = np.radians(points).T
    ring = np.cos(lat)
    return EARTH_KM * np.stack(
        [ring * np.cos(lon), ring * np.sin(lon), np.sin(lat)],
        axis=-1,
    )


def along_surface(chord: Floats) -> Floats:
    """The great-circle km of a straight line between two points `in_space`."""
    return np.asarray(2 * EARTH_KM * np.arcsin(np.minimum(chord / (2 * EARTH_KM), 1)))


def distance(origins: Floats, targets: Floats) -> Floats:
    """Great-circle km."""
    return along_surface(np.linalg.norm(in_space(origins) - in_space(targets), axis=-1))


def distance_matrix(points: Floats) -> Floats:
    """Great-circle km between all pairs, row by row so that it takes no memory but its own."""
    spots = in_space(points)
    km = borderable(len(points))
    for row, spot in zip(km, spots, strict=True):
        row[:] = along_surface(np.linalg.norm(spots - spot, axis=-1))
    return km


def flatten(points: Floats, centre: Floats) -> Floats:
    """km east and north of `centre`: true enough for a map of a city."""
    north, east = np.radians((points - centre + 180) % 360 - 180).T * EARTH_KM
    return np.stack([east * np.cos(np.radians(centre[0])), north], axis=-1)
