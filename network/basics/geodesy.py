"""Distances on the Earth, taken as a sphere. Points are (latitude, longitude) in degrees."""

from collections.abc import Sequence

import numpy as np

from network.basics.arrays import Floats, borderable

MILE_KM = 1.609344
EARTH_KM = 6371.009


def in_space(points: Floats) -> Floats:
    """x, y and z in km, so that straight-line search finds the nearest point anywhere on Earth."""
    lat, lon = np.radians(points).T
    ring = np.cos(lat)
    x = ring * np.cos(lon)
    y = ring * np.sin(lon)
    z = np.sin(lat)
    return EARTH_KM * np.stack([x, y, z], axis=-1)


def along_surface(chord: Floats) -> Floats:
    """The great-circle km of a straight line between two points `in_space`."""
    sine = np.minimum(chord / (2 * EARTH_KM), 1)
    return np.asarray(2 * EARTH_KM * np.arcsin(sine))


def distance(origins: Floats, targets: Floats) -> Floats:
    """Great-circle km."""
    chord = np.linalg.norm(in_space(origins) - in_space(targets), axis=-1)
    return along_surface(chord)


def distance_matrix(points: Floats) -> Floats:
    """Great-circle km between all pairs, row by row so that it takes no memory but its own."""
    spots = in_space(points)
    km = borderable(len(points))
    for row, spot in zip(km, spots, strict=True):
        chords = np.linalg.norm(spots - spot, axis=-1)
        row[:] = along_surface(chords)
    return km


def flatten(points: Floats, centre: Floats) -> Floats:
    """km east and north of `centre`: true enough for a map of a city."""
    degrees = (points - centre + 180) % 360 - 180
    north, east = np.radians(degrees).T * EARTH_KM
    narrowing = np.cos(np.radians(centre[0]))
    return np.stack([east * narrowing, north], axis=-1)


def nearness(points: Floats, centre: Sequence[float], km: float) -> Floats:
    """1 at the centre, and falling as a bell curve whose standard deviation is `km`."""
    return np.exp(-0.5 * (distance(points, np.array([centre])) / km) ** 2)
