"""What was slow to read, for a changed scenario to take over."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from network.basics.notes import keeping_notes, note
from network.basics.wording import Message

Value = TypeVar("Value")


class _Entry(NamedTuple):
    """Holds one thing that is `Kept`, with what it was made from and what was said of it."""

    inputs: tuple[object, ...]
    value: Any
    notes: list[Message]


class Kept:
    """Lets an `Assembly` take from an earlier one what its own settings would only make again."""

    def __init__(self, earlier: "Kept | None" = None) -> None:
        self.entries: dict[str, _Entry] = dict(earlier.entries) if earlier else {}

    def get(self, name: str, make: Callable[[], Value], *inputs: object) -> Value:
        """`inputs` are all that it depends on. Its notes are made again either way."""
        entry = self.entries.get(name)
        if entry is None or not all(map(_are_alike, entry.inputs, inputs)):
            with keeping_notes(quiet=True) as notes:
                entry = _Entry(inputs, make(), notes)
            self.entries[name] = entry
        for message in entry.notes:
            note(message)
        value: Value = entry.value
        return value


def _are_alike(one: object, other: object) -> bool:
    """A graph counts as the same only if it is that very object."""
    if isinstance(one, pd.DataFrame) and isinstance(other, pd.DataFrame):
        return one.equals(other)
    if isinstance(one, Path) and isinstance(other, Path):
        return one.absolute() == other.absolute()
    return type(one) is type(other) and one == other
