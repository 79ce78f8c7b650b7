"""Handing an object to other processes through a folder. They share its large arrays.

`joblib.dump` does the same with a pickler in Python, which is several times as slow on a plan.
"""

import pickle
from pathlib import Path
from typing import Any

import numpy as np

_LARGE = 2**16  # bytes


def share(value: object, folder: Path) -> None:
    large = list[memoryview]()

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().nbytes < _LARGE:
            return True
        large.append(buffer.raw())
        return False

    pickled = pickle.dumps(value, 5, buffer_callback=stays_inside)
    _write(folder / "value", pickled)
    for number, content in enumerate(large):
        _write(folder / f"{number}.array", content)


def _write(path: Path, content: bytes | memoryview) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:  # which for a full disk names no file
        raise OSError(error.errno, error.strerror, str(path)) from None


def shared(folder: Path) -> Any:
    """What this program has put there. Changes to its arrays stay in this process."""
    paths = sorted(folder.glob("*.array"), key=lambda path: int(path.stem))
    buffers = [np.memmap(path, mode="c") for path in paths]
    return pickle.loads((folder / "value").read_bytes(), buffers=buffers)
