"""What the replay's helper processes are handed."""

import errno
from pathlib import Path

import numpy as np
import pytest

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


@pytest.mark.parametrize("name", ["value", "0.array"])
def test_a_full_disk_is_reported_with_the_file(tmp_path, monkeypatch, name):
    def write_bytes(path, content):
        if path.name == name:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_bytes)
    with pytest.raises(OSError) as raised:
        share(np.zeros(100_000), tmp_path)
    assert raised.value.errno == errno.ENOSPC
    assert raised.value.filename == str(tmp_path / name)
