"""The junctions around some places."""

import numpy as np

from network.basics.arrays import Floats, Ints
from network.basics.geodesy import flatten
from network.routing.graph import RoadGraph

_MARGIN_KM = 0.3
_FINEST_KM = 0.02
_COARSER = 1.15


def main_junctions(roads: RoadGraph, places: Floats, most: int) -> Ints:
    """The vertices of those where a vehicle may stop, within the box around the `places`.

    Where there are more than the `most`, each square of a grid keeps the one on its largest road.
    """
    centre = places.mean(axis=0)
    box = flatten(places, centre)
    points = flatten(roads.points, centre)
    inside = (points >= box.min(axis=0) - _MARGIN_KM) & (
        points <= box.max(axis=0) + _MARGIN_KM
    )
    stopping = np.isin(np.arange(len(points)), roads.tail[roads.may_stop])
    vertices = np.flatnonzero(inside.all(axis=1) & stopping & (roads.degrees() > 2))
    largest_road = np.full(len(points), roads.road_class.max())
    np.minimum.at(largest_road, roads.tail, roads.road_class)
    vertices = vertices[np.argsort(largest_road[vertices], kind="stable")]
    kept = vertices
    side = _FINEST_KM
    while len(kept) > most:
        _, firsts = np.unique(points[vertices] // side, axis=0, return_index=True)
        kept = vertices[firsts]
        side *= _COARSER
    return np.sort(kept)
