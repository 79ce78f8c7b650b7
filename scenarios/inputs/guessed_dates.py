"""A request table whose dates can all be read both ways, as 3/7/2026 can.

Their order is asked for if the answer depends on it. Otherwise the guess is said.
"""

import datetime as dt
from collections.abc import Iterator, Sequence
from zoneinfo import ZoneInfo

from network import InputError
from network.basics.notes import note
from scenarios.inputs.demand.request_table import RequestTable
from scenarios.inputs.fleet.rosters import Run
from scenarios.inputs.geography.area import Area
from scenarios.inputs.notes import RequestNote
from scenarios.inputs.settings.clocks import other_reading
from scenarios.inputs.settings.keys import Settings

_REMEDY = '[requests] dates = "month first" or dates = "day first"'


def mind_guessed_dates(
    requests: RequestTable,
    settings: Settings,
    runs: Sequence[Run],
    area: Area | None,
) -> None:
    clock = requests.days.clock
    written = clock.written.ambiguous
    if not (clock.is_guessed and written):
        return
    dates = [day for day in requests.days.all if isinstance(day, dt.date)]
    if stake := next(_at_stake(dates, settings, runs, area), None):
        raise InputError(
            f"{written.where}: {written.text} may have its month or its day first, "
            f"and {stake} on which. Say {_REMEDY}",
        )
    note(
        RequestNote.GUESSED_DATES(
            table=requests.table.name,
            order=clock.order,
            remedy=_REMEDY,
        ),
    )


def _at_stake(
    dates: Sequence[dt.date],
    settings: Settings,
    runs: Sequence[Run],
    area: Area | None,
) -> Iterator[str]:
    """What would differ by the other reading. Each ends in "depends" or "depend"."""
    asked = settings.requests
    pairs = [
        (date, other_reading(date)) for date in dates if date != other_reading(date)
    ]
    patterns = {run.days for run in runs if run.days}
    picked = [asked.day, *(asked.days if isinstance(asked.days, list) else ())]
    for one, other in pairs:
        if any(days.hold(one) != days.hold(other) for days in patterns):
            yield "the roster's runs depend"
        if settings.transit.feed:
            yield "the buses depend"
        if area and area.flex and area.flex.trips_on(one) != area.flex.trips_on(other):
            yield "the hours of service.area depend"
        if one in picked or other in picked:
            yield "the day that is planned depends"
        if asked.time_zone and _offset(one, asked.time_zone) != _offset(
            other,
            asked.time_zone,
        ):
            yield "summer time depends"
        goes_by_weekday = settings.runs.by == "weekday" or (
            asked.scale > 1 and len(dates) > 1
        )
        if goes_by_weekday and one.weekday() != other.weekday():
            yield "the days of the week depend"


def _offset(date: dt.date, zone: str) -> dt.timedelta | None:
    return dt.datetime.combine(date, dt.time(12), ZoneInfo(zone)).utcoffset()
