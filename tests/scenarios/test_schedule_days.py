"""A schedule's row belongs to its day, though other days use the same ids."""

import pandas as pd
import pytest
from straight import load, trips

import planner
import scenarios
from network import InputError
from scenarios.inputs.schedules.reading import ScheduleFile

DAYS = {
    "date": ["2026-03-02", "2026-03-03"],
    "Datum": ["2.3.2026", "3.3.2026"],
    "service_day": ["first", "second"],
}


def both_days(header):
    """Each has one ride, with the id 1."""
    table = trips(2, id="1", **{header: DAYS[header]})
    names = DAYS["service_day" if header == "service_day" else "date"]
    return [load(table, requests__day=name) for name in names]


def schedule(**columns):
    return pd.DataFrame({"Trip": ["1"], "Run": "van-1", "Sched PU": "09:00"} | columns)


@pytest.mark.parametrize(
    ("header", "column"),
    [("date", {"Run Date": "2026-03-03"}), ("service_day", {"Day": "second"})],
)
def test_a_schedule_of_one_day_is_refused_on_another(header, column):
    first, second = both_days(header)
    assert len(scenarios.read_schedule(schedule(**column), second).rides) == 1
    with pytest.raises(InputError, match=f"has nothing for {first.day}"):
        scenarios.read_schedule(schedule(**column), first)


@pytest.mark.parametrize("header", DAYS)
def test_a_manifest_is_of_its_own_day(header):
    first, second = both_days(header)
    manifest = scenarios.manifest(planner.solve(second.problem, iterations=10))
    assert len(scenarios.read_schedule(manifest, second).rides) == 1
    with pytest.raises(InputError, match=f"has nothing for {first.day}"):
        scenarios.read_schedule(manifest, first)


def test_a_start_from_another_day_gives_no_route():
    first, _ = both_days("date")
    start = ScheduleFile(schedule(**{"Run Date": "2026-03-03"}), first.export).plan(
        first,
        outdated=True,
    )
    assert (start.routes, list(start.unserved)) == ([], ["1"])
