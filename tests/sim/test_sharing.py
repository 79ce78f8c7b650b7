"""What the replay's helper processes are handed."""

import numpy as np

from sim.sharing import share, shared


def test_arrays_of_any_size_and_layout_come_back_equal_and_the_large_ones_are_mapped(
    tmp_path,
):
    square = np.random.default_rng(0).random((200, 200))
    arrays = [
        square.T,
        square[::2, ::3],
        np.arange(3),
        *(square + n for n in range(11)),
    ]
    share({"arrays": arrays}, tmp_path)
    for found, given in zip(shared(tmp_path)["arrays"], arrays, strict=True):
        np.testing.assert_array_equal(found, given)
    assert (tmp_path / "value").stat().st_size < square.nbytes


def test_a_change_to_a_shared_array_reaches_nobody_else(tmp_path):
    share(np.zeros(100_000), tmp_path)
    shared(tmp_path)[0] = 1
    assert shared(tmp_path)[0] == 0
