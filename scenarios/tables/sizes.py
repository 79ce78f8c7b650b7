"""The limits on what a packed table unfolds to.

A workbook or a Parquet file can say "this again, a million times" in a few bytes, so its own
size tells nothing.
"""

from network.basics.errors import InputError
from network.basics.text import MOST_TEXT_BYTES

MOST_CELLS = 50_000_000


class Size:
    """Adds up what has been unfolded of one file, and stops the reader at a limit."""

    def __init__(self) -> None:
        self._cells = 0
        self._length = 0

    def add(self, cells: int = 0, length: int = 0) -> None:
        """`length` is in bytes, or in characters."""
        self._cells += cells
        self._length += length
        if self._cells > MOST_CELLS:
            raise InputError(
                f"more than the limit of {MOST_CELLS:,} cells. "
                "Delete the rows and the columns that are not needed.",
            )
        if self._length > MOST_TEXT_BYTES:
            raise InputError(
                f"it unpacks to more than the limit of {MOST_TEXT_BYTES // 10**6} MB",
            )
