"""The one error that bad input raises, and the wording its messages share."""

import difflib
from collections.abc import Iterable, Sequence

_MOST_FAULTS_SHOWN = 30
_MOST_CHOICES_SHOWN = 20


class InputError(ValueError):
    """Tells the user that something which they gave is wrong. It is a `ValueError`.

    Attributes:
        faults: One sentence for each fault, which names the place and the cause.
            Printing the error shows the first 30.

    Example:
        >>> try:
        ...     network.load("missing.osm.pbf")
        ... except network.InputError as error:
        ...     print(len(error.faults))
        1
    """

    def __init__(self, *faults: str, advice: Sequence[str] = ()) -> None:
        super().__init__(*faults)
        self.faults = faults
        self._advice = advice  # which is shown however many faults there are

    def __str__(self) -> str:
        lines = list(self.faults[:_MOST_FAULTS_SHOWN])
        if hidden := len(self.faults) - len(lines):
            lines.append(f"... and {hidden:,} more")
        return "\n".join([*lines, *self._advice])


def refuse(faults: Iterable[str]) -> None:
    """Raise all the faults at once, if there are any."""
    if found := list(dict.fromkeys(faults)):
        raise InputError(*found)


def nearest_word(word: str, known: Iterable[str]) -> str | None:
    """The known word that this one may be a slip for."""
    near = difflib.get_close_matches(word, list(known), n=1)
    return near[0] if near else None


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them when none is near."""
    choices = list(known)
    if near := nearest_word(word, choices):
        return f"Did you mean {near}?"
    listed = ", ".join(choices[:_MOST_CHOICES_SHOWN])
    if len(choices) > _MOST_CHOICES_SHOWN:
        listed += ", ..."
    return f"Known: {listed or 'none'}."
