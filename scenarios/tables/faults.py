"""Reading a table's cells, and keeping the faults so that they can all be told at once."""

from collections.abc import Callable
from typing import Any, TypeVar

from network.basics.notes import note
from scenarios.tables import cells
from scenarios.tables.notes import TableNote
from scenarios.tables.reader import Row, Table

Value = TypeVar("Value")


class UnknownCode(ValueError):
    """Tells `Cells` that a cell's meaning has to be asked for.

    To leave out its rows would single out one sort of rider.
    """


class Cells:
    """Reads cells for the reader of any table, and keeps their faults so that all can be raised at once."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.faults = list[str]()
        self.questions = list[
            str
        ]()  # the faults that leaving a row out does not settle
        self.faulty = set[int]()  # the numbers of those rows

    def get(self, row: Row, column: str, read: Callable[[Any], Value]) -> Value | None:
        """The value, or None if the cell is empty or wrong. `NA` is empty unless it is text."""
        if not self._is_filled(row, column, read):
            return None
        try:
            return read(cells.calculated(row.cells[column]))
        except UnknownCode as error:
            self.ask(row, str(error), column)
            return None
        except ValueError as error:
            self.fault(row, str(error), column)
            return None

    def need(self, row: Row, column: str, read: Callable[[Any], Value]) -> Value | None:
        """As `get`, and an empty cell is a fault."""
        if not self._is_filled(row, column, read):
            self.fault(row, "is empty", column)
        return self.get(row, column, read)

    def _is_filled(self, row: Row, column: str, read: Callable[[Any], object]) -> bool:
        return column in row.cells if read is cells.text else self.has(row, column)

    def has(self, row: Row, column: str) -> bool:
        return not cells.is_nothing(row.cells.get(column))

    def fault(self, row: Row, cause: str, *columns: str) -> None:
        self.faults.append(f"{self.table.where(row, *columns)}: {cause}")
        self.faulty.add(row.number)

    def ask(self, row: Row, cause: str, *columns: str) -> None:
        self.fault(row, cause, *columns)
        self.questions.append(self.faults[-1])

    def excuse(self) -> dict[str, list[str]]:
        """Forget the faults, since their rows are left out, and say so. Returns them as a table."""
        faults = list(dict.fromkeys(self.faults))
        if faults:
            note(
                TableNote.UNREADABLE(
                    table=self.table.name,
                    count=len(self.faulty),
                    example=min(self.faulty),
                    rows=frozenset(self.faulty),
                ),
            )
        self.faults.clear()
        return {"fault": faults}
