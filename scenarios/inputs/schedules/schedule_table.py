"""The table of a schedule, with its columns found, whatever they are called."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from network import InputError
from network.basics.errors import suggest
from network.basics.notes import note
from planner import Problem
from planner.model.routes import Visit
from scenarios.inputs.demand.parties import match_name
from scenarios.inputs.demand.request_table import LAYOUT as REQUESTS
from scenarios.inputs.demand.statuses import insist_on_known_statuses, join_statuses
from scenarios.inputs.notes import ScheduleNote
from scenarios.inputs.settings.clocks import Calendar
from scenarios.inputs.settings.keys import Requests, TableKeys
from scenarios.inputs.settings.service_day import DAY_COLUMNS
from scenarios.tables import cells, codes, recognition
from scenarios.tables.columns import Column, Stage
from scenarios.tables.faults import Cells
from scenarios.tables.files import Options, Source
from scenarios.tables.grid import Grid
from scenarios.tables.reader import (
    Layout,
    Row,
    Table,
    name_columns,
    named_anyway,
    open_grid,
    with_guesses,
)
from scenarios.tables.recognition import ENDS, Found, present
from scenarios.tables.vocabulary import Word

TIMES = ("time", "pickup_time", "dropoff_time")
ACTUALS = [
    f"actual_{end}{moment}"
    for end in ("pickup_", "dropoff_", "")
    for moment in ("time", "departure")
]
HISTORY = [*ACTUALS, "status"]
PAUSE_COLUMNS = ("charger", "charge_minutes", "break_place")
LAYOUT = Layout(
    {
        "vehicle": ["run", "run id", "route", "vehicle id"],
        "request": ["id", *REQUESTS.columns["id"]],
        "kind": ["stop type", "activity"],
        "time": ["scheduled time"],
        "pickup_time": ["pu time", "scheduled pickup"],
        "dropoff_time": ["do time", "scheduled dropoff"],
        "exact_time": (),
        **dict.fromkeys(PAUSE_COLUMNS, ()),
        "date": REQUESTS.columns["date"],
        "service_day": (),
        **dict.fromkeys(HISTORY, ()),
    },
    most_rows=500_000,
    section="schedule",
    times=[*TIMES, *ACTUALS],
    joins={"status": join_statuses},
    titled=["status"],
    rare=[*HISTORY, *PAUSE_COLUMNS],
)
# Which time of a stop is the schedule's, if the table has several.
_STAGES = (
    Stage.SCHEDULED,
    Stage.UNSTATED,
    Stage.PROMISED,
    Stage.ACTUAL,
    Stage.REQUESTED,
)
# The columns by which `Plan.rides` and rides.csv are known.
_OUR_RIDES = ("id", "vehicle", "pickup_time", "dropoff_time", "direct_minutes")
_SHARED = {
    "id": "request",
    "kind": "kind",
    "date": "date",
    "service_day": "service_day",
}


def open_schedule(
    source: Source,
    stated: TableKeys,
    requests: Requests | None,
    calendar: Calendar,
    with_history: bool = False,
    is_a_log: bool = False,
) -> Table:
    """In the scenario's own headers, or else in those that it has, as a manifest or another export may.

    A log of the day so far may have no scheduled times, and no rows yet.
    """
    is_the_export = requests is not None and _is_same(source, requests.file)
    options = stated.options()
    if requests and is_the_export:
        options = _like_the_requests(options, requests)
    try:
        table = _open(source, options, calendar, is_the_export, with_history, is_a_log)
    except InputError as error:
        try:
            table = _open(
                source, Options(), calendar, is_the_export, with_history, is_a_log
            )
        except InputError:
            raise error from None
    if not (table.rows or is_a_log):
        raise InputError(f"{table.name}: no rows below the header")
    if with_history:
        insist_on_known_statuses(table)
    return table


def ends_in(row: Row, reader: Cells) -> list[tuple[str, str]]:
    """Each with the start of its columns' names."""
    if "kind" not in reader.table.headers:
        return [(end, f"actual_{end}") for end in ENDS]
    kind = codes.kind(row.cells.get("kind", ""))
    return [(kind, "actual")] if kind in ENDS else []


def charge_in(
    row: Row, reader: Cells, problem: Problem, time: float, minutes: float | None = None
) -> Visit | None:
    """None if the row has a fault. It has to give the minutes, unless they are known."""
    chargers = problem.chargers_by_name
    needed = ["charger", "charge_minutes"] if minutes is None else ["charger"]
    reader.table.insist_on(needed, "A charge needs its charger and its minutes.")
    written = reader.need(row, "charger", cells.text)
    if minutes is None:
        minutes = reader.need(row, "charge_minutes", cells.amount)
    name = written and match_name(written.removeprefix("'"), chargers)
    if written and not name:
        reader.fault(
            row,
            f"there is no charger {written!r}. {suggest(written, chargers)}",
            "charger",
        )
    return (
        Visit("charge", time, charger=name, minutes=minutes)
        if name and minutes is not None
        else None
    )


def _is_same(source: Source, other: Source | None) -> bool:
    if isinstance(source, str | Path) and isinstance(other, str | Path):
        return Path(source).resolve() == Path(other).resolve()
    return source is other


def _like_the_requests(options: Options, requests: Requests) -> Options:
    """A schedule that is inside the export has its ids, days and format."""
    columns = {
        _SHARED[ours]: theirs
        for ours, theirs in requests.columns.items()
        if ours in _SHARED
    }
    codes = {
        ours: meanings
        for ours, meanings in requests.values.items()
        if ours in ("kind", "status")
    }
    return Options(
        columns={**columns, **options.columns},
        sheet=options.sheet or requests.sheet,
        encoding=options.encoding or requests.encoding,
        values={**codes, **options.values},
        times=options.times or requests.times,
        hidden=options.hidden or requests.hidden,
    )


def _open(
    source: Source,
    options: Options,
    calendar: Calendar,
    is_the_export: bool,
    with_history: bool,
    is_a_log: bool,
) -> Table:
    grid = open_grid(source, LAYOUT, options)
    if grid.index("exact_time") is not None:
        options = _of_a_manifest(grid, options, calendar)
    elif set(_OUR_RIDES) <= set(grid.titles):
        options = _of_our_rides(grid)
    else:
        options = _recognised(grid, options, calendar, with_history, is_a_log)
    table = name_columns(grid, LAYOUT, options)
    if is_the_export and "request" not in table.headers:
        rows = [
            replace(row, cells={**row.cells, "request": str(row.number)})
            for row in table.rows
        ]
        table = replace(
            table,
            rows=rows,
            headers={**table.headers, "request": "its number"},
        )
    scheduled = "time" if "kind" in table.headers else "pickup_time"
    table.insist_on(["vehicle", "request", *([] if is_a_log else [scheduled])])
    return table


def _of_a_manifest(grid: Grid, options: Options, calendar: Calendar) -> Options:
    """Its further columns are the request table's, and tell its day as they do there."""
    columns = {ours: list[str]() for ours in DAY_COLUMNS}
    for ours, theirs in calendar.day_headers or [("service_day", "service_day")]:
        if grid.index(theirs) is not None:
            columns[ours] = [theirs]
    return replace(options, columns={**options.columns, **columns})


def _of_our_rides(grid: Grid) -> Options:
    """Its times are minutes, or else clock times. Its `day` is the day of service of any time."""
    columns = {ours: list[str]() for ours in DAY_COLUMNS}
    if "day" in grid.titles and grid.whole_column(grid.titles.index("day")).is_filled:
        columns["service_day"] = ["day"]
    return Options(
        columns | {"request": ["id"], "vehicle": ["vehicle"]},
        times="minutes",
    )


def _recognised(
    grid: Grid,
    options: Options,
    calendar: Calendar,
    with_history: bool,
    is_a_log: bool,
) -> Options:
    usual = named_anyway(grid, LAYOUT, options)
    has_stops = bool(options.columns.get("kind", usual.get("kind")))
    guesses = schedule_columns(grid.columns, has_stops or None)
    if not _has_repeats(guesses):
        # Then its days matter only if the requests' are told in the same way.
        if not calendar.sought:
            guesses.pop("date", None)
        if "service_day" not in dict(calendar.day_headers):
            guesses.pop("service_day", None)
    if with_history:
        guesses |= history_columns(grid.columns, "time" in guesses)
    for ours in TIMES if is_a_log else ():
        if any(column.stage is Stage.ACTUAL for column in guesses.get(ours, ())):
            guesses[ours] = []
    recognised = with_guesses(grid, LAYOUT, options, guesses, overruling=TIMES)
    for ours in () if is_a_log else ("time", "pickup_time"):
        if (
            ours in guesses
            and ours not in options.columns
            and (doubt := about_times(grid.columns, guesses[ours][0]))
        ):
            note(ScheduleNote.CHOICE_OF_TIMES(table=grid.name, choice=doubt))
    return recognised


def _has_repeats(found: Found) -> bool:
    """Whether ids come again, as they may on other days."""
    ids = Counter(
        cells.text(cell)
        for column in found.get("request", ())
        for cell in column.values
    )
    return max(ids.values(), default=0) > (2 if "kind" in found else 1)


def schedule_columns(columns: Sequence[Column], has_stops: bool | None = None) -> Found:
    """What a table seems to hold of a schedule. A column that is listed empty is not to be used."""
    ids = recognition.id_columns(columns)
    found = present(
        vehicle=recognition.run_column(columns),
        request=ids[0] if ids else None,
    )
    found |= recognition.day_column(columns)
    kind = recognition.kind_column(columns)
    has_own_ends = bool(recognition.times_at(columns, "dropoff", _STAGES)) and any(
        column.says(Word.FROM) for column in recognition.time_columns(columns)
    )
    if has_stops or (kind and has_stops is None and not has_own_ends):
        times = recognition.times_at(columns, None, _STAGES)
        # An estimate may be there for every stop, and the scheduled time for pickups alone.
        fullest = max(
            times[:3],
            key=lambda column: len(column.values) * (column.stage is times[0].stage),
            default=None,
        )
        return found | present(kind=kind, time=fullest)
    pickups, dropoffs = (_arrivals(columns, end) for end in ENDS)
    if not pickups:
        return found
    # An appointment is no time at which anyone is set down.
    alike = [
        column
        for column in dropoffs
        if column.stage is pickups[0].stage
        and column.stage not in (Stage.REQUESTED, Stage.PROMISED)
    ]
    scheduled = [column for column in dropoffs if column.stage is Stage.SCHEDULED]
    return found | {
        "pickup_time": pickups[:1],
        "dropoff_time": (alike or scheduled)[:1],
    }


def history_columns(columns: Sequence[Column], has_stops: bool) -> Found:
    """What a table seems to hold of how its rides went."""
    found = Found()
    if statuses := recognition.status_columns(columns):
        found["status"] = statuses
    for end in [None] if has_stops else ENDS:
        times = recognition.times_at(columns, end, [Stage.ACTUAL])
        leaving = [
            column
            for column in times
            if recognition.is_leaving(column)
            or (has_stops and column.says(Word.DEPART))
        ]
        arriving = [column for column in times if column not in leaving]
        prefix = f"actual_{end}" if end else "actual"
        found |= present(
            **{
                f"{prefix}_time": next(iter(arriving), None),
                f"{prefix}_departure": next(iter(leaving), None),
            },
        )
    return found


def _arrivals(columns: Sequence[Column], end: str) -> list[Column]:
    times = recognition.times_at(columns, end, _STAGES)
    return sorted(
        times,
        key=lambda column: (
            _STAGES.index(column.stage),
            recognition.is_leaving(column),
        ),
    )


def about_times(columns: Sequence[Column], chosen: Column) -> str:
    """What there is to say of the choice of a schedule's pickup time."""
    if chosen.stage in (Stage.ACTUAL, Stage.REQUESTED, Stage.PROMISED):
        return (
            f"it has no scheduled times, so the {chosen.stage.name.lower()} "
            f"ones in {chosen.title} stand for them."
        )
    others = [
        column.title for column in _arrivals(columns, "pickup") if column is not chosen
    ]
    if others:
        return (
            f"the pickups are at {chosen.title}, since a scheduled "
            f"time counts first, and not at {' or '.join(others)}."
        )
    return ""
