"""The one error that bad input raises, and the wording its messages share."""

import difflib
from collections.abc import Iterable

_MOST_FAULTS_SHOWN = 30


class InputError(ValueError):
    """Something the user gave is wrong. Each of `faults` names the place and the cause."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        lines = list(self.faults[:_MOST_FAULTS_SHOWN])
        if hidden := len(self.faults) - len(lines):
            lines.append(f"... and {hidden:,} more")
        return "\n".join(lines)


def refuse(faults: Iterable[str]) -> None:
    """Raise all the faults at once, if there are any."""
    if found := list(dict.fromkeys(faults)):
        raise InputError(*found)


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them when none is near."""
    choices = list(known)
    if near := difflib.get_close_matches(word, choices, n=1):
        return f"Did you mean {near[0]}?"
    listed = ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else "")
    return f"Known: {listed or 'none'}."
