"""The nearest point along a set of straight segments."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from network.basics.arrays import Floats, Ints
from network.basics.geodesy import along_surface, in_space


class Found(NamedTuple):
    """Gives the nearest segment to each point that a `SegmentFinder` was asked about."""

    segments: Ints
    shares: Floats  # of the way along each
    km: Floats  # from the point that was asked for


class SegmentFinder:
    """Finds the nearest segment to a point, for placing stops at the kerb and closing streets.

    `ends` holds two (latitude, longitude) points for each segment.
    """

    def __init__(self, ends: Floats) -> None:
        self._starts = in_space(ends[:, 0])
        self._spans = in_space(ends[:, 1]) - self._starts
        self._squares = np.maximum((self._spans**2).sum(axis=1), 1e-18)
        self._tree = KDTree(self._starts + self._spans / 2, balanced_tree=False)

    def nearest(self, points: Floats) -> Found:
        asked = in_space(points)
        to_middle = self._tree.query(asked)[0]
        half_longest = np.sqrt(self._squares.max()) / 2
        # A nearer segment has its middle within half the longest one of the nearest middle.
        reach = to_middle + half_longest + 1e-9
        near = self._tree.query_ball_point(asked, reach, return_sorted=True)
        owner = np.repeat(np.arange(len(asked)), [len(segments) for segments in near])
        segments = np.array([segment for some in near for segment in some], np.int64)
        offsets = asked[owner] - self._starts[segments]
        spans = self._spans[segments]
        along = (offsets * spans).sum(axis=1)
        shares = (along / self._squares[segments]).clip(0, 1)
        chords = np.linalg.norm(offsets - spans * shares[:, None], axis=1)
        firsts = np.searchsorted(owner, np.arange(len(asked)))
        best = np.lexsort((chords, owner))[firsts]
        return Found(segments[best], shares[best], along_surface(chords[best]))
