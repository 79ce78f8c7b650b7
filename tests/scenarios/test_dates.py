"""One date settles a table, and offsets from UTC mean the same in every table."""

import datetime as dt

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from straight import dotted, load, source, trips

import scenarios
from network import InputError

WEEKDAYS = {"run": ["1"], "start": "07:00", "end": "15:00", "days": "Mon-Fri"}


def days(dates, roster=None, **keys):
    table = trips(len(dates), date=dates)
    changes = dotted({"requests__days": "all", **keys})
    return scenarios.load_period(source(table, roster), changes).days


@given(
    st.sets(st.dates(dt.date(2025, 1, 1), dt.date(2027, 12, 31)), max_size=8),
    st.sampled_from(["%m/%d/%Y", "%d/%m/%Y", "%m-%d-%y"]),
)
def test_one_date_that_tells_settles_all_the_others(dates, pattern):
    dates = sorted(dates | {dt.date(2026, 1, 15)})
    written = [date.strftime(pattern) for date in dates]
    assert days(written) == list(map(str, dates))


def test_a_date_in_a_column_that_is_not_used_tells_too():
    table = trips(date="3/7/2026", Born="7/23/1950")
    assert load(table, WEEKDAYS).day == "2026-03-07"
    assert load(table, WEEKDAYS, requests__dates="day first").day == "2026-07-03"


def test_a_dated_run_of_the_small_hours_ends_the_day_before():
    roster = {
        "run": ["1", "2", "3"],
        "start": ["2026-03-02 07:00", "2026-03-03 00:30", "2026-03-03 07:00"],
        "end": ["2026-03-02 15:00", "2026-03-03 03:00", "2026-03-03 15:00"],
    }
    fleet = load(trips(date="2026-03-02"), roster).problem.fleet
    assert [vans.shift for vans in fleet] == [(420, 900), (1470, 1620)]


def test_dates_that_are_written_both_ways_are_refused():
    with pytest.raises(InputError, match="3/4/2026 could be either"):
        days(["1/15/2026", "15/1/2026", "3/4/2026"])
    with pytest.raises(InputError, match="Delete that key"):
        days(["1/15/2026"], requests__dates="day first")


def test_the_order_is_asked_for_only_where_the_answer_depends_on_it():
    # 7 March is a Saturday and 3 July a Friday. 2 March and 3 February are both weekdays.
    with pytest.raises(InputError, match='dates = "month first"'):
        days(["3/7/2026"], WEEKDAYS)
    assert days(["3/7/2026"], WEEKDAYS, requests__dates="month first") == ["2026-03-07"]
    assert days(["3/7/2026"], WEEKDAYS, requests__days=["2026-07-03"]) == ["2026-07-03"]
    assert len(days(["3/2/2026"], WEEKDAYS)) == 1
    assert days(["3/2/2026", "3/3/2026", "3/4/2026"])[0] == "2026-03-02"


def test_a_roster_and_a_schedule_are_read_in_the_order_of_the_requests():
    table = trips(2, date=["3/4/2026", "3/16/2026"])
    roster = WEEKDAYS | {"days": "3/2/2026 to 3/6/2026"}
    scenario = load(table, roster, requests__day="2026-03-04")
    schedule = pd.DataFrame(
        {
            "vehicle": "1",
            "request": "r0",
            "date": ["3/4/2026", "4/3/2026"],
            "pickup_time": ["09:10", "09:20"],
        },
    )
    assert (
        scenarios.read_schedule(schedule, scenario).rides["pickup_time"].item() == 550
    )


def test_a_row_with_no_date_rides_on_no_day():
    table = trips(3, date=["2026-03-02", None, "2026-03-03"])
    with pytest.raises(InputError, match="row 3, date: it has no date"):
        load(table, requests__day="2026-03-02")
    assert len(load(table.head(2)).problem.requests) == 2


def test_a_roster_that_differs_by_day_needs_the_day():
    roster = {
        "run": ["1", "6"],
        "start": "07:00",
        "end": "15:00",
        "days": ["Mon-Fri", "Sat"],
    }
    with pytest.raises(InputError, match="day = "):
        load(trips(), roster)
    with pytest.raises(InputError, match="is neither"):
        load(trips(service_day="21"), roster)
    (van,) = load(trips(), roster, requests__day="2026-03-07").problem.fleet
    assert van.ids == ("6",)


def test_times_in_utc_are_put_on_the_local_clock_in_every_table():
    table = trips(pickup_time="2026-07-06T13:00:00Z")
    roster = {"run": ["1"], "start": "2026-07-06T11:00Z", "end": "2026-07-07T01:00Z"}
    with pytest.raises(InputError, match="time_zone"):
        load(table)
    with pytest.raises(InputError, match="time_zone"):
        load(trips(), roster)
    scenario = load(table, roster, requests__time_zone="America/New_York")
    assert scenario.problem.requests[0].pickup.earliest == 9 * 60
    assert scenario.problem.fleet[0].shift == (7 * 60, 21 * 60)
    schedule = pd.DataFrame(
        {"vehicle": ["1"], "request": "r0", "pickup_time": "2026-07-06T13:10Z"},
    )
    assert (
        scenarios.read_schedule(schedule, scenario).rides["pickup_time"].item() == 550
    )


def test_a_header_can_say_that_its_times_are_in_utc():
    table = trips(pickup_time="2026-07-06 13:00").rename(
        columns={"pickup_time": "Pickup (UTC)"},
    )
    keys = {"requests__columns__pickup_time": "Pickup (UTC)"}
    with pytest.raises(InputError, match="time_zone"):
        load(table, **keys)
    scenario = load(table, requests__time_zone="America/New_York", **keys)
    assert scenario.problem.requests[0].pickup.earliest == 9 * 60


def test_a_date_may_have_its_weekday_and_a_time_its_half_of_the_day():
    scenario = load(trips(date="Monday, September 07, 2026", pickup_time="7:00p"))
    assert (scenario.day, scenario.problem.requests[0].pickup.earliest) == (
        "2026-09-07",
        19 * 60,
    )


def test_observed_trips_are_put_on_the_local_clock():
    table = trips(departure="2026-03-08T06:50:00Z", arrival="2026-03-08T07:10:00Z")
    table = table.drop(columns="pickup_time")
    with pytest.raises(InputError, match="time_zone"):
        scenarios.read_trips(table)
    # The clocks go forward at 02:00, during the trip.
    (trip,) = scenarios.read_trips(table, time_zone="America/New_York").itertuples()
    assert (trip.departure, trip.minutes) == (pd.Timestamp("2026-03-08 01:50"), 20)


def test_a_year_that_has_lost_a_digit_is_no_day_of_the_month():
    with pytest.raises(InputError, match="no possible date"):
        load(trips(pickup_time="026-03-05 09:00"))
