"""Handing an object to other processes through a folder. They share its large arrays."""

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
    (folder / "value").write_bytes(pickled)
    for number, content in enumerate(large):
        (folder / f"{number}.array").write_bytes(content)


def shared(folder: Path) -> Any:
    """What this program has put there. Changes to its arrays stay in this process."""
    paths = sorted(folder.glob("*.array"), key=lambda path: int(path.stem))
    buffers = [np.memmap(path, mode="c") for path in paths]
    return pickle.loads((folder / "value").read_bytes(), buffers=buffers)
