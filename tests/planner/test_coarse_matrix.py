"""The sketch of the matrices may understate a drive, but never overstate one."""

import numpy as np
import pytest

from network.travel import UNREACHABLE
from planner.kernel.tables import coarse_matrix


def sketched(minutes, km):
    drawn = coarse_matrix.draw_sketch(minutes, km)
    levels = drawn.levels[drawn.cells]
    return (
        drawn.minute_step * levels[:, 2 * drawn.cells],
        drawn.km_step * levels[:, 2 * drawn.cells + 1],
    )


def apart(count, seed=0):
    points = np.random.default_rng(seed).uniform(0, 30, (count, 2))
    return np.linalg.norm(points[:, None] - points, axis=2)


@pytest.mark.parametrize("cells", [1, 7, 1024])
@pytest.mark.parametrize("barred", [0, 0.01, 0.5])
def test_it_is_never_more_than_the_truth(monkeypatch, cells, barred):
    monkeypatch.setattr(coarse_matrix, "_MOST_CELLS", cells)
    draw = np.random.default_rng(cells)
    truths = apart(40) * draw.uniform(0.5, 3, (2, 40, 40))
    truths[:, draw.random((40, 40)) < barred] = UNREACHABLE
    assert (np.array(sketched(*truths)) <= truths + 1e-9).all()


@pytest.mark.parametrize(("places", "share"), [(100, 0.99), (2000, 0.95)])
def test_it_is_close_to_the_truth_though_one_place_is_far_off(places, share):
    minutes = apart(places)
    minutes[0, 1:] = minutes[1:, 0] = 5000
    for drawn, truth in zip(
        sketched(minutes, minutes / 2),
        (minutes, minutes / 2),
        strict=True,
    ):
        assert drawn[1:, 1:].sum() > share * truth[1:, 1:].sum()
