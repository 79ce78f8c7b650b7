"""The request table, read once: its columns, its filters and its days."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from network import InputError
from network.basics.errors import nearest_word
from network.basics.notes import note
from planner.model.problem import MOST_REQUESTS
from scenarios.inputs.demand.look_alikes import with_look_alikes
from scenarios.inputs.demand.parties import join_counts, join_needs, join_spaces
from scenarios.inputs.demand.request_layers import unfolded
from scenarios.inputs.demand.row_shapes import anchored, with_returns
from scenarios.inputs.demand.statuses import (
    insist_on_known_statuses,
    join_statuses,
    status_of,
)
from scenarios.inputs.demand.stop_rows import as_rides, stop_layout
from scenarios.inputs.geography.layers import is_layer, named_by_shapes
from scenarios.inputs.geography.locations import (
    ADDRESSES,
    COORDINATES,
    PLACES,
    PROJECTED,
    Locator,
    join_address,
)
from scenarios.inputs.notes import RequestNote
from scenarios.inputs.settings.clocks import Calendar, LocalClock
from scenarios.inputs.settings.keys import Requests
from scenarios.inputs.settings.riders import AMBULATORY, NEEDS
from scenarios.inputs.settings.service_day import Day, Days
from scenarios.tables import cells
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
        **dict.fromkeys([AMBULATORY, *NEEDS], ()),
        **{
            f"{end}_{edge}": [f"{edge} {end}"]
            for end in ENDS
            for edge in ("earliest", "latest")
        },
        **dict.fromkeys(
            ["return_time", "alone", "max_ride", "priority", "booked_at"],
            (),
        ),
        "standing": ["standing order"],
        "fare": ["fare amount", "fare due", "passenger fare", "rider fare", "copay"],
        **dict.fromkeys(
            ["boarding_minutes", "alighting_minutes", "share_group", "pinned_to"],
            (),
        ),
        "date": ["trip date", "service date"],
        "service_day": (),
        **ADDRESSES,
        **dict.fromkeys(["status", "spaces", "anchor", *PROJECTED], ()),
    },
    most_rows=4 * MOST_REQUESTS,  # a table may hold several days
    section="requests",
    times=[*TIMES, "return_time", "booked_at"],
    joins={
        **dict.fromkeys(ADDRESSES, join_address),
        "spaces": join_spaces,
        "companions": join_counts,
        "status": join_statuses,
        **dict.fromkeys(NEEDS, join_needs),
    },
    titled=["status"],
    rare=["status", "spaces", "anchor", *PROJECTED],
)
STOP_LAYOUT = stop_layout(LAYOUT)
_MOST_SUGGESTED = (
    10_000  # values of a column, among which one like a filter's is sought
)
_DIGITS = re.compile(r"\d+")
_LET_INIT = "Or let `dialaride init DIR --from TABLE` find them."


def layout_for(asked: Requests) -> Layout:
    return STOP_LAYOUT if asked.rows == "stops" else LAYOUT


def _id_of(row: Row) -> str:
    return cells.text(row.cells.get("id", ""))


class RequestTable:
    """Opens the request table once, so that `Assembly` and `init` can take any day's rows from it.

    `source` may be a grid that has been read already. `by_name` is for a matrix.
    """

    def __init__(
        self,
        source: Source | Grid,
        asked: Requests,
        by_name: bool = False,
    ) -> None:
        self.asked = asked
        layout = layout_for(asked)
        options = asked.options()
        shape_titles: Mapping[str, str] = {}
        if is_layer(source):
            source, options, shape_titles = unfolded(source, layout, asked, by_name)
        grid = (
            source if isinstance(source, Grid) else open_grid(source, layout, options)
        )
        self.options = with_look_alikes(grid, layout, options)
        table = named_by_shapes(name_columns(grid, layout, self.options), shape_titles)
        if asked.rows == "stops":
            table = as_rides(table)
        elif "anchor" in table.headers:
            table = anchored(table)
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
            note(RequestNote.NO_IDS(table=table.name))
            table = _numbered(table)
        if "return_time" in table.headers:
            table = with_returns(table)
        self.ids = frozenset(map(_id_of, table.rows))
        # Though a filter may leave them out.
        self.has_cancellations = "cancelled" in map(status_of, table.rows)
        self.table = _filtered(table, asked)
        insist_on_known_statuses(self.table)
        self.days = Days(self.table, TIMES, _calendar(asked))
        self.calendar = self.days.calendar
        _mind_stated_order(self.days.clock, asked)

    def wanted(self, day: Day | None) -> list[Row]:
        """A day's rows, but for the cancelled ones."""
        return [row for row in self.days.rows_of(day) if status_of(row) != "cancelled"]

    def cancelled(self, day: Day | None) -> dict[str, Row]:
        """A day's cancelled rows by id, but for those that were booked again under the same id."""
        rows = {_id_of(row): row for row in self.days.rows_of(day)}
        for row in self.wanted(day):
            rows.pop(_id_of(row), None)
        return rows

    def denied(self, day: Day | None) -> frozenset[str]:
        rows = self.days.rows_of(day)
        return frozenset(_id_of(row) for row in rows if status_of(row) == "denied")

    def hidden(self, day: Day | None) -> list[int]:
        """The numbers of a day's hidden rows that are left out. For all days, a day may have no others."""
        grid = self.table.grid
        if not grid.left_out or (
            self.asked.day is None and not isinstance(self.asked.days, list)
        ):
            return [number for number, _ in grid.left_out]
        return [row.number for row in self._hidden_days.rows_of(day)]

    @cached_property
    def _hidden_days(self) -> Days:
        grid = replace(self.table.grid, rows=self.table.grid.left_out)
        return Days(
            name_columns(grid, self.table.layout, self.options),
            TIMES,
            self.calendar,
        )

    @cached_property
    def service_days(self) -> list[Day]:
        """Those on which anyone wants a ride."""
        return [day for day in self.days.all if self.wanted(day)]


def _calendar(asked: Requests) -> Calendar:
    listed = (
        [asked.day] if asked.day or not isinstance(asked.days, list) else asked.days
    )
    return Calendar(
        day=asked.day,
        starts=asked.day_starts,
        zone=asked.time_zone,
        order=asked.dates,
        sought=frozenset(day for day in listed if isinstance(day, dt.date)),
    )


def _mind_stated_order(clock: LocalClock, asked: Requests) -> None:
    telling = clock.written.telling
    if telling and asked.dates not in (None, telling.order):
        raise InputError(
            f"{telling.where}: {telling.text} has its {telling.order}, "
            f'but requests.dates says "{asked.dates}". Delete that key.',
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
            RequestNote.FILTERED(
                table=table.name,
                count=left_out,
                total=len(table.rows),
            ),
        )
    return replace(table, rows=rows)


def _comparable(cell: Any) -> str:
    """A spreadsheet's date is compared without its midnight."""
    if cell is None:
        return ""
    return cells.text(cell).strip().casefold().removesuffix(" 00:00:00")


def _question_absent(table: Table, key: str, index: int, values: Sequence[Any]) -> None:
    """A value that no row has is a slip, if a row has one like it."""
    title = table.grid.titles[index]
    listed = list(map(_comparable, values))
    seen = {_comparable(cell): cell for cell in table.grid.cells(index)}
    others = [written for written in seen if written not in listed][:_MOST_SUGGESTED]
    for number, value in enumerate(listed):
        if value in seen:
            continue
        # Van 3 is no slip for Van 2.
        alike = [
            other
            for other in others
            if _DIGITS.findall(other) == _DIGITS.findall(value)
        ]
        if near := nearest_word(value, alike):
            raise InputError(
                f"{key}: no row of {table.name} has {cells.text(values[number])!r} in {title}. "
                f"Did you mean {cells.text(seen[near])!r}? If not, take it out of that key.",
            )
        note(
            RequestNote.NO_SUCH_VALUE(
                key=key,
                table=table.name,
                number=number + 1,
                title=title,
            ),
        )
