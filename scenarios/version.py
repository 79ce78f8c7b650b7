"""Which code this is."""

import functools
from pathlib import Path

from network.basics.storage import digest

PACKAGES = ("network", "planner", "sim", "scenarios")


@functools.cache
def code() -> str:
    """A hash of all the source, which changes with it even where the version's number does not."""
    root = Path(__file__).parents[1]
    files = sorted(
        path for package in PACKAGES for path in (root / package).rglob("*.py")
    )
    return digest(*(path.read_text(encoding="utf-8") for path in files))
