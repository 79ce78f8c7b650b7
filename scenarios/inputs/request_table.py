"""The request table, read once: its columns, its filters and its days."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from network import InputError
from network.basics.errors import suggest
from network.basics.notes import note
from planner.model.problem import MOST_REQUESTS
from scenarios.inputs.locations import (
    ADDRESSES,
    COORDINATES,
    PLACES,
    PROJECTED,
    Locator,
    join_address,
)
from scenarios.inputs.parties import join_counts, join_spaces
from scenarios.inputs.service_day import Calendar, Day, Days
from scenarios.inputs.settings import Requests
from scenarios.inputs.stop_rows import as_rides, stop_layout
from scenarios.tables import cells, codes
from scenarios.tables.files import Source
from scenarios.tables.grid import Grid, cell_at
from scenarios.tables.reader import Layout, Row, Table, name_columns, open_grid
from scenarios.tables.recognition import ENDS

TIMES = [f"{end}_{edge}" for end in ENDS for edge in ("time", "earliest", "latest")]
LAYOUT = Layout(
    {
        "id": ["request id", "request", "trip id", "booking id", "ride id"],
        **COORDINATES,
        "pickup_time": ["pu time", "requested pickup", "requested pickup time"],
        "dropoff_time": ["do time", "appointment", "appointment time", "appt time"],
        **PLACES,
        "rider": [
            "rider id",
            "client",
            "client id",
            "customer id",
            "patient id",
            "passenger id",
        ],
        "type": ["rider type", "mobility", "passenger type"],
        "passengers": ["passenger count", "pax"],
        "companions": ["companion", "escorts"],
        **{
            f"{end}_{edge}": [f"{edge} {end}"]
            for end in ENDS
            for edge in ("earliest", "latest")
        },
        **dict.fromkeys(["alone", "max_ride", "priority", "booked_at"], ()),
        **dict.fromkeys(
            ["boarding_minutes", "alighting_minutes", "share_group", "pinned_to"],
            (),
        ),
        "date": ["trip date", "service date"],
        "service_day": (),
        **ADDRESSES,
        **dict.fromkeys(["status", "spaces", *PROJECTED], ()),
    },
    most_rows=4 * MOST_REQUESTS,  # a table may hold several days
    section="requests",
    times=[*TIMES, "booked_at"],
    joins={
        **dict.fromkeys(ADDRESSES, join_address),
        "spaces": join_spaces,
        "companions": join_counts,
    },
    rare=["status", "spaces", *PROJECTED],
)
STOP_LAYOUT = stop_layout(LAYOUT)
_LET_INIT = "Or let `dialaride init DIR --from TABLE` find them."


def layout_for(asked: Requests) -> Layout:
    return STOP_LAYOUT if asked.rows == "stops" else LAYOUT


class RequestTable:
    """`source` may be a grid that has been read already. `by_name` is for a matrix."""

    def __init__(
        self,
        source: Source | Grid,
        asked: Requests,
        by_name: bool = False,
    ) -> None:
        self.asked = asked
        layout = layout_for(asked)
        options = asked.options()
        grid = (
            source if isinstance(source, Grid) else open_grid(source, layout, options)
        )
        table = name_columns(grid, layout, options)
        if asked.rows == "stops":
            table = as_rides(table)
        self.locator = Locator(table, asked.crs, by_name, asked.places is not None)
        missing = self.locator.missing_columns()
        advice = _LET_INIT
        if not table.headers.keys() & set(TIMES):
            missing.append("pickup_time")
            advice = f"A dropoff_time would do too. {advice}"
        table.insist_on(missing, advice)
        if not table.rows:
            raise InputError(f"{table.name}: no requests below the header")
        _mind_numbers(table)
        self.has_ids = "id" in table.headers
        if not self.has_ids:
            note(
                f"{table.name} has no column id, so each request goes by the number of its row.",
            )
            table = _numbered(table)
        self.ids = frozenset(cells.text(row.cells.get("id", "")) for row in table.rows)
        self.table = _filtered(table, asked)
        self._statuses = dict[str, str | None]()
        self.calendar = Calendar(asked.day, asked.day_starts, asked.time_zone)
        self.days = Days(self.table, TIMES, self.calendar)

    def status(self, row: Row) -> str | None:
        """None if it has none, or none that we know."""
        written = cells.text(row.cells.get("status", ""))
        if written not in self._statuses:
            self._statuses[written] = codes.status(written)
        return self._statuses[written]

    def wanted(self, day: Day | None) -> list[Row]:
        """A day's rows, but for the cancelled ones."""
        return [
            row for row in self.days.rows_of(day) if self.status(row) != "cancelled"
        ]

    @cached_property
    def service_days(self) -> list[Day]:
        """Those on which anyone wants a ride."""
        return [day for day in self.days.all if self.wanted(day)]

    def tell_of_statuses(self, rows: Sequence[Row], late_cancel: float) -> None:
        """Of some rows, such as a day's."""
        name = self.table.name
        found = Counter(map(self.status, rows))
        if cancelled := found["cancelled"]:
            if late_cancel:
                simulated = (
                    f"The simulation cancels a further {late_cancel:.1%} "
                    "of the rest at short notice. If the table's "
                    "cancellations include the late ones, that counts "
                    "them twice: set simulation.late_cancel = 0."
                )
            else:
                simulated = (
                    "The simulation adds no cancellations of its own, "
                    "so the plan knows of all of them in advance."
                )
            rows_are = "row is" if cancelled == 1 else "rows are"
            note(
                f"{name}: {cancelled:,} cancelled {rows_are} left out, of {len(rows):,}. {simulated}",
            )
        if found["no_show"] or found["denied"]:
            note(
                f"{name}: the no-shows ({found['no_show']:,}) and the denials "
                f"({found['denied']:,}) are planned like the other requests.",
            )
        unknown = Counter(
            cells.text(row.cells["status"])
            for row in rows
            if "status" in row.cells and not self.status(row)
        )
        if unknown:
            listed = ", ".join(
                f"{code!r} in {count:,}" for code, count in unknown.most_common(8)
            )
            note(
                f"{name}: rows whose {self.table.headers['status']} is unknown are planned ({listed}). "
                f"Say which of {', '.join(codes.STATUSES)} each means, as in "
                f'[requests] values = {{ status = {{ "{next(iter(unknown))}" = "cancelled" }} }}',
            )


def _numbered(table: Table) -> Table:
    rows = [
        replace(row, cells={**row.cells, "id": str(row.number)}) for row in table.rows
    ]
    return replace(table, rows=rows)


def _mind_numbers(table: Table) -> None:
    """Seconds after midnight would pass for Excel's dates, in the 1980s."""
    for column in table.headers.keys() & set(TIMES):
        written = [
            row.cells[column] for row in table.rows[:1000] if column in row.cells
        ]
        try:
            numbers = list(map(cells.number, written))
        except ValueError:
            continue
        if (
            numbers
            and min(numbers) >= 0
            and max(numbers) > 24
            and not cells.are_excel_times(numbers)
        ):
            unit = "seconds" if max(numbers) > 2880 else "minutes"
            raise InputError(
                f"{table.name}, {table.headers[column]}: {cells.text(written[0])!r} is not a clock time. "
                f"If these are {unit} after midnight, say [requests] "
                f'times = "{unit}". For 805 as 08:05, say "hhmm".',
            )


def _filtered(table: Table, asked: Requests) -> Table:
    rows = table.rows
    for key, filters, keeps in [
        ("where", asked.where, True),
        ("where_not", asked.where_not, False),
    ]:
        for column, values in filters.items():
            index = table.index(column, f"requests.{key}")
            _question_absent(table, f"requests.{key}", index, values)
            chosen = set(map(_comparable, values))
            rows = [
                row
                for row in rows
                if (_comparable(cell_at(row.written, index)) in chosen) == keeps
            ]
    if not rows:
        raise InputError(
            f"{table.name}: requests.where and requests.where_not leave no row",
        )
    if left_out := len(table.rows) - len(rows):
        note(
            f"{table.name}: {left_out:,} of its {len(table.rows):,} "
            "rows are left out by requests.where or where_not.",
        )
    return replace(table, rows=rows)


def _comparable(cell: Any) -> str:
    """A spreadsheet's date is compared without its midnight."""
    if cell is None:
        return ""
    return cells.text(cell).strip().casefold().removesuffix(" 00:00:00")


def _question_absent(table: Table, key: str, index: int, values: Sequence[Any]) -> None:
    seen: Mapping[str, Any] = {
        _comparable(cell): cell for cell in table.grid.cells(index)
    }
    for value in values:
        if _comparable(value) not in seen:
            hint = suggest(
                cells.text(value),
                [cells.text(cell) for cell in seen.values() if cell is not None][:1000],
            )
            note(
                f"{key}: no row of {table.name} has {cells.text(value)!r} "
                f"in {table.grid.titles[index]}. {hint}",
            )
