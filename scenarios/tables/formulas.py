"""CSV in which a spreadsheet takes no text for a formula, and which reads back as it was.

Such a text gets a leading apostrophe. One that has apostrophes there already gets one more,
so that the reader can always take one off.
"""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from network.basics.storage import atomic

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_NEGATIVE = re.compile(r"-[\d.:]+(, -?[\d.]+)?")  # a number, a time or coordinates


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """It opens with a byte-order mark, without which Excel garbles accents."""
    safe = table.map(_guarded).rename(columns=_guarded)
    with atomic(path) as scratch:
        safe.to_csv(scratch, index=False, lineterminator="\n", encoding="utf-8-sig")


def unguarded(cell: str) -> str:
    """A cell of a CSV file, as it was before `write_csv` guarded it."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell[1:]) else cell


def _guarded(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _needs_guard(cell) else cell


def _needs_guard(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _NEGATIVE.fullmatch(text)
