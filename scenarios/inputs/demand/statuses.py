"""What became of a table's rides, and what that says of the days that are simulated."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

from network.basics.errors import refuse
from network.basics.wording import Message
from scenarios.inputs.notes import StatusNote
from scenarios.inputs.settings.keys import Simulation
from scenarios.tables import cells, codes
from scenarios.tables.reader import Row, Table, values_key
from scenarios.tables.vocabulary import Word, words_of

_ABSENCES = {Word.NO_SHOW: "no_show", Word.CANCELLED: "cancelled"}  # the first counts
_meaning = lru_cache(maxsize=1024)(codes.status)


def status_of(row: Row) -> str | None:
    """None if it has none, or none that we know."""
    return _meaning(cells.text(row.cells.get("status", "")))


def insist_on_known_statuses(table: Table) -> None:
    """One that is not known may well mean cancelled."""
    unknown: dict[str, list[Row]] = {}
    for row in table.rows:
        cell = row.cells.get("status")
        if not cells.is_nothing(cell) and not status_of(row):
            unknown.setdefault(cells.text(cell), []).append(row)
    commonest = max(map(len, unknown.values()), default=0)
    if 1 < commonest == len(table.rows):
        return  # what every row has tells none from another
    section = table.layout.section
    refuse(
        f"{table.where(rows[0], 'status')}: the status {code!r}, which {len(rows):,} of the rows have, "
        f"is not known. Say which of {', '.join(codes.STATUSES)} it means, as in "
        f'[{section}] {values_key("status", code)} = "cancelled". '
        "If the column does not say what became of a ride: columns.status = []"
        for code, rows in unknown.items()
    )


def join_statuses(parts: Mapping[str, Any]) -> Any:
    """A mark under "Cancelled" or "No Show" says so, unless a worded status says more."""
    marked = set[str]()
    worded = []
    for title, cell in parts.items():
        absence = next(
            (_ABSENCES[word] for word in words_of(title) if word in _ABSENCES),
            None,
        )
        if absence is None or cell in codes.STATUSES:
            worded.append(cell)
        elif codes.is_set(cell) is not False:
            marked.add(absence)
    if worded and not (marked and codes.status(worded[0]) == "booked"):
        return worded[0]
    return next((status for status in _ABSENCES.values() if status in marked), "booked")


def absences_in(rows: Sequence[Row], has_cancellations: bool) -> dict[str, float]:
    """The defaults that a table gives to the keys `late_cancel` and `no_show`.

    A table of rides that are only booked has its absences still to come, and gives none.
    """
    counts = Counter(map(status_of, rows))
    were_driven = counts["completed"] + counts["no_show"]
    absences = {}
    if were_driven or has_cancellations:
        absences["late_cancel"] = 0.0
    if were_driven:
        absences["no_show"] = counts["no_show"] / (len(rows) - counts["cancelled"])
    return absences


def with_absences(simulation: Simulation, absences: Mapping[str, float]) -> Simulation:
    """Where it does not state its own."""
    defaults = {
        key: share
        for key, share in absences.items()
        if key not in simulation.model_fields_set
    }
    return simulation.model_copy(update=defaults)


def about_statuses(
    name: str,
    rows: Sequence[Row],
    simulation: Simulation,
) -> Iterator[Message]:
    """Notes on some rows of the table `name`, such as a day's."""
    found = Counter(map(status_of, rows))
    if cancelled := found["cancelled"]:
        wording = (
            StatusNote.CANCELLED_TWICE
            if simulation.late_cancel
            else StatusNote.CANCELLED
        )
        rows_are = "row is" if cancelled == 1 else "rows are"
        yield wording(
            table=name,
            count=cancelled,
            rows_are=rows_are,
            total=len(rows),
            share=simulation.late_cancel,
        )
    if found["no_show"] or found["denied"]:
        yield StatusNote.NO_SHOWS(
            table=name,
            no_shows=found["no_show"],
            denials=found["denied"],
            share=simulation.no_show,
        )
