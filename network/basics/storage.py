"""Atomic writes, and a cache of arrays that is keyed by content."""

import contextlib
import hashlib
import os
import uuid
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from numpy.typing import NDArray

Arrays = Mapping[str, NDArray[Any]]


@contextlib.contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once it is completely written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:  # which names the scratch file or, on a full disk, none
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as scratch:
        scratch.write_bytes(text.encode())


def cache_folder() -> Path:
    """Where built networks, matrices and compiled code are kept."""
    return Path(
        os.environ.get("DIALARIDE_CACHE") or platformdirs.user_cache_dir("dialaride"),
    )


def digest(*parts: object) -> str:
    """A short hash of the contents of files, arrays and plain values."""
    state = hashlib.sha256()
    for part in parts:
        if isinstance(part, Path):
            with part.open("rb") as file:
                state.update(hashlib.file_digest(file, "sha256").digest())
        elif isinstance(part, np.ndarray):
            state.update(f"{part.dtype}{part.shape}".encode())
            state.update(np.ascontiguousarray(part).tobytes())
        else:
            state.update(repr(part).encode())
    return state.hexdigest()[:24]


def cached(folder: str, key: str, build: Callable[[], Arrays]) -> Arrays:
    """The arrays stored under `key`. A missing or damaged entry is built and stored."""
    path = cache_folder() / folder / f"{key}.npz"
    damage = (OSError, ValueError, EOFError, NotImplementedError, zipfile.BadZipFile)
    with contextlib.suppress(*damage), path.open("rb") as file:
        return dict(np.load(file, allow_pickle=False))
    arrays = build()
    # A cache that cannot be written costs time, not the result.
    with contextlib.suppress(OSError), atomic(path) as scratch:
        np.savez(scratch, allow_pickle=False, **arrays)
    return arrays
