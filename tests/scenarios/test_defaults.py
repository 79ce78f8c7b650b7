"""A scenario that is written by hand gives a right answer, or asks."""

import json
from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter
from straight import VAN, load, source, trips

import planner
import scenarios
from network import InputError
from scenarios.inputs.fleet.run_days import RunDays, run_days

RUN = {"run": ["1"], "start": "07:00", "end": "15:00"}
FITTED = """
[network]
congestion = 1.2
areas = [{ lat = 47.01, lon = -20.0, km = 1, factor = 1.1 }]
[simulation]
travel_cv = 0.1
day_cv = 0
late_cancel = 0.2
[riders.wheelchair]
boarding = 6
alighting = 4
"""


def solved(scenario):
    return planner.solve(scenario.problem, iterations=20)


def test_a_roster_is_paid_unless_the_scenario_says_otherwise():
    assert solved(load(trips(), RUN)).cost == 8 * 60
    # 5.56 km each way at 30 km/h, and 2 minutes at each end.
    by_route = solved(load(trips(), RUN, fleet__van__cost__paid="route"))
    assert by_route.cost == pytest.approx(2 * 11.12 + 4, abs=0.02)


@pytest.mark.parametrize(
    "columns",
    [
        {"Lunch Start": "11:45", "Lunch End": "12:45"},
        {"Break": "11:45", "Break Length": "1:00"},
        {"Lunch": "11:45-12:45"},
        {"Meal Out": "11:45", "Meal In": "12:45"},
        {"break_start": "11:45", "Lunch Hours": 1},
    ],
)
@pytest.mark.parametrize("method", ["lns", "tabu", "annealing"])
def test_a_run_carries_nobody_during_its_break(columns, method):
    table = trips(3, pickup_time=["09:00", "12:00", "13:00"])
    problem = load(table, RUN | columns, service__pickup_window=5).problem
    assert list(planner.solve(problem, method, iterations=50).unserved) == ["r1"]


@pytest.mark.parametrize(
    ("written", "weekdays"),
    [
        ("M-F", [0, 1, 2, 3, 4]),
        ("Mon thru Wed", [0, 1, 2]),
        ("Mon-Wed-Fri", [0, 2, 4]),
        ("Mo-Mi-Fr", [0, 2, 4]),
        ("M/W/F", [0, 2, 4]),
        ("MTWRF", [0, 1, 2, 3, 4]),
        ("TThSa", [1, 3, 5]),
        ("Fri-Mon", [0, 4, 5, 6]),
        ("Sat & Sun", [5, 6]),
    ],
)
def test_days_are_read_as_timetables_write_them(written, weekdays):
    assert run_days(written) == RunDays(frozenset(weekdays))


@pytest.mark.parametrize(
    "columns",
    [
        {"Operates": ["Mon-Fri", "Sat"]},
        {"Day Type": ["Weekday", "Saturday"]},
        {"Days Off": ["Sat, Sun", "Mon/Tue"]},
        {"Fri": ["X", "X"], "Sat": [None, "X"]},
        {"Fri": ["N", "N"], "Sat": ["N", "Y"]},
    ],
)
def test_a_runs_days_are_known_however_they_are_given(columns):
    roster = RUN | {"run": ["1", "6"]} | columns
    (van,) = load(trips(date="2026-03-07"), roster).problem.fleet
    assert van.ids == ("6",)


def test_a_run_has_its_own_capacity_and_depot():
    roster = {
        "run": ["1", "2"],
        "start": "07:00",
        "end": "15:00",
        "Seats": [3, None],
        "Lift": ["none", "yes"],
        "Child seat": [1, 0],
        "Garage Latitude": [47.123, None],
        "Garage Longitude": [9.004, None],
    }
    problem = load(trips(), roster).problem
    first, second = problem.fleet
    assert (first.capacity, second.capacity) == (
        {"seat": 3, "wheelchair": 0},
        VAN["capacity"],
    )
    assert problem.travel.points[first.depot].tolist() == [47.123, 9.004]
    assert problem.travel.points[second.depot].tolist() == [47, 9]
    with pytest.raises(InputError, match="a type of its own"):
        scenarios.design_roster(scenarios.load_period(source(trips(), roster)))


@pytest.mark.parametrize(
    "columns",
    [
        {"Lunch": "noon or so"},
        {"Capacity": "4+2"},
        {"Status": ["Active", "Inactive"]},
        {"Start 2": "17:00", "End 2": "20:00"},
        {"depto": "Yard"},
        {"End Date": "2026-01-16"},
        {"Hourly Rate": ["$80", "$90"]},
        {"Notes": ["", "no wheelchair lift"]},
        {"depot": ["North", "South"]},
    ],
)
def test_a_rosters_column_that_matters_is_not_passed_over(columns):
    with pytest.raises(InputError, match="[Dd]elete"):
        load(trips(), RUN | {"run": ["1", "2"]} | columns)


@pytest.mark.parametrize(
    ("statuses", "keys", "late_cancel", "no_show"),
    [
        (["Completed"] * 3 + ["No show", "Cancelled"], {}, 0, 1 / 4),
        (["Completed"] * 5, {}, 0, 0),
        (["Booked"] * 4 + ["Cancelled"], {}, 0, 0.019),
        (
            ["Booked"] * 4 + ["Cancelled"],
            {"requests__where": {"Status": ["Booked"]}},
            0,
            0.019,
        ),
        (["Booked"] * 5, {}, 0.049, 0.019),
        (["Completed"] * 5, {"simulation__no_show": 0.1}, 0, 0.1),
    ],
)
def test_statuses_give_the_absences(statuses, keys, late_cancel, no_show):
    conditions = load(trips(5, Status=statuses), **keys).conditions
    assert (conditions.late_cancel, conditions.no_show) == (late_cancel, no_show)


def test_a_mark_in_a_column_of_cancellations_or_no_shows_is_a_status():
    columns = {
        "Cancelled At": [None, "2026-03-01 16:00", None],
        "No Show": ["N", "N", "Y"],
    }
    scenario = load(trips(3, **columns))
    assert list(scenario.problem.by_id) == ["r0", "r2"]
    assert (scenario.conditions.late_cancel, scenario.conditions.no_show) == (0, 1 / 2)


def test_a_return_on_the_same_row_is_a_second_ride():
    table = trips(
        2,
        dropoff_time=["09:45", None],
        **{"Return Time": ["14:00", None], "WC": "Y"},
    )
    out, back, single = load(table).problem.requests
    assert (back.id, single.id) == ("r0-return", "r1")
    assert (back.pickup.place, back.dropoff.place) == (
        out.dropoff.place,
        out.pickup.place,
    )
    assert (back.pickup.earliest, back.dropoff.latest) == (840, float("inf"))
    assert (back.rider, back.uses) == (out.rider, {"wheelchair": 1}) and out.rider


def test_a_requested_time_is_used_beside_an_appointment():
    table = trips(Appointment="10:00").rename(columns={"pickup_time": "Req Time"})
    assert load(table).problem.requests[0].pickup.earliest == 540


def test_times_that_may_be_of_the_afternoon_are_asked_about():
    clerks = trips(2, pickup_time=["10:00", "1:30"])
    with pytest.raises(InputError, match="1:30 may be in the afternoon"):
        load(clerks)
    assert (
        load(clerks, requests__day_starts="00:00").problem.requests[1].pickup.earliest
        == 90
    )
    halves = trips(pickup_time="5:30", Half="PM")
    with pytest.raises(
        InputError,
        match=r'columns.pickup_time = \["pickup_time", "Half"\]',
    ):
        load(halves)
    joined = load(halves, requests__columns__pickup_time=["pickup_time", "Half"])
    assert joined.problem.requests[0].pickup.earliest == 17.5 * 60


def test_a_study_keeps_the_absences_of_the_table():
    base = source(trips(Status="Completed"), written={"plan": {"iterations": 5}})
    found = scenarios.study(
        {"base": base, "repeats": 1, "vary": {"simulation.slowdown": [1, 2]}},
        threads=1,
    )
    assert found.means(["served"])["served"].tolist() == [1, 1]


def test_a_booking_on_the_day_gets_a_dispatcher():
    base = source(trips(2, pickup_time=["09:00", "15:00"], booked_at=[None, "08:00"]))
    changes = {
        "plan.iterations": 5,
        "simulation.replications": 3,
        "simulation.no_show": 0,
    }
    outcome = scenarios.run_period(scenarios.load_period(base, changes), threads=1)
    assert outcome.summary["mean"]["declined"] == 0


def test_columns_that_are_plainly_ours_are_used():
    table = trips(
        2,
        pickup_time=[None, "14:00"],
        **{
            "Appt": ["09:30", None],
            "Client No": "C17",
            "Latest Pick-up Time": [None, "14:05"],
        },
        **{"Travel Date": "2026-03-02"},
    )
    scenario = load(table)
    out, back = scenario.problem.requests
    assert (out.dropoff.latest, back.pickup.latest) == (570, 845)
    assert (out.rider, scenario.day) == ("C17", "2026-03-02")


def test_an_anchor_says_which_times_are_appointments():
    table = trips(2, Anchor=["PU", "DO"]).rename(
        columns={"pickup_time": "Requested Time"},
    )
    leaves, arrives = load(
        table,
        requests__columns__pickup_time="Requested Time",
    ).problem.requests
    assert (leaves.pickup.earliest, arrives.dropoff.latest) == (540, 540)
    assert arrives.pickup.earliest < 0


@pytest.mark.parametrize(
    ("columns", "ours"),
    [
        ({"dropof_time": "09:30"}, "dropoff_time"),
        ({"Promised Pickup": "09:20"}, "pickup_time"),
        ({"Client Type": ["A", "B"]}, "type"),
        ({"status": "Booked", "Outcome": ["Done", "Cancelled"]}, "status"),
        ({"Billing Status": ["Active", "Cancelled"]}, "status"),
        ({"Trip Completed": ["Y", "N"]}, "status"),
        ({"Round Trip": ["Y", "N"]}, "return_time"),
        ({"Time Type": ["Arrive By", "Leave At"]}, "anchor"),
        (
            {"date": "2026-03-02", "Created": ["2026-02-20 10:00", "2026-03-02 08:00"]},
            "booked_at",
        ),
    ],
)
def test_a_column_that_may_matter_is_asked_about_until_it_is_settled(columns, ours):
    table = trips(2, **columns)
    with pytest.raises(InputError, match=f"columns.{ours} = "):
        load(table)
    settled = {f"requests__columns__{ours}": ours if ours in table else []}
    assert len(load(table, **settled).problem.requests) == 2


def test_columns_that_change_nothing_are_only_carried_along():
    columns = {
        "date": "2026-03-02",
        "Created": "2026-02-20 10:00",
        "pickup_name": "The clinic",
        "Scheduled Pickup": "09:05",
        "Client Status": "Active",
        "Birth Date": ["1950-01-01", "1960-01-01"],
        "Provider": ["A", "B"],
        "Customer": "The county",
        "Appointment End": "11:00",
    }
    scenario = load(trips(2, **columns))
    assert scenario.problem.requests[0].notes.keys() >= columns.keys()
    assert scenario.conditions.late_cancel == 0.049


def test_a_midnight_that_may_stand_for_no_time_is_asked_about():
    table = trips(12, dropoff_time=["00:00"] * 8 + ["09:45"] * 4)
    with pytest.raises(InputError, match='values.dropoff_time."00:00"'):
        load(table)
    problem = load(table, requests__values={"dropoff_time": {"00:00": ""}}).problem
    assert problem.requests[0].dropoff.latest == float("inf")


def test_a_filter_that_nearly_spells_a_value_is_refused():
    table = trips(2, Provider=["Own", "City Cabs"])
    with pytest.raises(InputError, match="Did you mean 'City Cabs'"):
        load(table, requests__where_not={"Provider": ["CityCabs"]})
    vans = trips(Provider="Van 2")
    assert load(vans, requests__where_not={"Provider": ["Van 3"]}).problem.requests


def test_an_unknown_kind_of_stop_is_asked_about():
    stops = pd.DataFrame(
        {
            "id": "a",
            "kind": ["pickup", "Way home drop"],
            "lat": [47, 47.05],
            "lon": 9,
            "time": ["09:00", None],
        },
    )
    with pytest.raises(InputError, match='values.kind."Way home drop" = "dropoff"'):
        load(stops, requests__rows="stops")


def test_a_change_leaves_the_defaults_around_its_key():
    def request(**keys):
        return load(trips(type="wheelchair"), **keys).problem.requests[0]

    assert request(service__max_ride__cap=60).max_ride == request().max_ride < 60
    capped = {"service": {"max_ride": 15}}
    assert request(written=capped, service__max_ride__factor=3).max_ride == 15
    assert request(riders__wheelchair__boarding=3).pickup.service == 5 + 3
    assert request(riders__wheelchair__uses__seat=1).uses == {
        "wheelchair": 1,
        "seat": 1,
    }
    network = {"network": {"straight": {}, "congestion": 1.3}}
    rush = load(trips(), written=network, **{"network.congestion.07:00": 2})
    assert rush.problem.travel.congestion.factors == (1.3, 2)


def test_a_change_of_the_days_replaces_the_day():
    table = trips(2, date=["2026-03-02", "2026-03-03"])
    one = source(table) | {
        "requests": {"file": table, "day": "2026-03-02", "days": "all"},
    }
    assert len(scenarios.load_period(one).days) == 1
    assert len(scenarios.load_period(one, {"requests.days": "all"}).days) == 2


def test_a_calibration_names_what_it_overrides_and_keeps_the_rest(town, tmp_path):
    (tmp_path / "fit.toml").write_text(FITTED)
    table = scenarios.generate_requests(town, 2, mix={"wheelchair": 1})
    jam = {"lat": 47.0, "lon": -20.0, "km": 20, "factor": 3}

    def loaded(table=table, changes=None, **network):
        written = {
            "calibration": str(tmp_path / "fit.toml"),
            "network": {"file": town, "congestion": 2, **network},
            "fleet": {"van": {"count": 1, "capacity": {"wheelchair": 1}}},
        }
        return load(table, written=written, **(changes or {}))

    plain, jammed = loaded(), loaded(areas=[jam])
    assert "fit.toml overrides the scenario's network.congestion." in plain.notes
    assert (
        jammed.problem.travel.minutes.max() > 2.5 * plain.problem.travel.minutes.max()
    )
    first = plain.problem.requests[0]
    assert (first.uses["wheelchair"], first.pickup.service, first.dropoff.service) == (
        1,
        6,
        4,
    )
    assert plain.conditions.late_cancel == 0.2
    changed = loaded(changes={"network__congestion": 3})
    assert (
        "A change overrides what fit.toml fitted for network.congestion."
        in changed.notes
    )
    assert loaded(table.assign(status="Completed")).conditions.late_cancel == 0


def test_shared_rides_are_no_direct_drives():
    def observed(runs):
        times = ["09:00", "09:10", "10:00", "11:00", "12:00"]
        table = trips(
            5,
            Run=runs,
            departure=[f"2026-03-02 {time}" for time in times],
            minutes=[20, 5, 20, 70, 5],
        )
        return scenarios.read_trips(table.drop(columns="pickup_time"))["minutes"]

    assert observed([1, 1, 1, 1, 2]).isna().tolist() == [
        True,
        True,
        False,
        False,
        False,
    ]
    with pytest.raises(InputError, match="backtest"):
        observed([1] * 5)


def test_no_assumed_price_passes_for_money(tmp_path):
    taxi = {"count": "unlimited", "capacity": {"seat": 4}}
    with pytest.raises(InputError, match="fleet.taxi has no cost"):
        load(trips(), fleet__taxi=taxi)
    written = {"fleet": {"taxi": taxi}, "currency": "USD", "plan": {"iterations": 5}}
    days = scenarios.run_period(
        scenarios.load_period(source(trips(), written=written)),
        threads=1,
    )
    scenarios.report(days.scenario, days, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "No cost here is money" in page
    assert "$" not in page


def test_only_a_price_makes_a_cost_money():
    free = {"fleet": {"van": {"count": 1, "capacity": {"seat": 4}}}}
    assert not load(trips(), written=free, fleet__van__cost__paid="route").is_priced
    priced = load(trips(), written=free, fleet__van__cost__per_ride=30)
    assert priced.is_priced and solved(priced).cost == 30


def test_rows_that_are_left_out_are_counted_over_all_days_and_are_no_denials(dialaride):
    table = trips(
        7,
        date=["2026-03-02"] * 3 + ["2026-03-03"] * 3 + [None],
        pickup_lat=[47, None, 47, 47, 47, 9, 47],
        pickup_time=["09:00", "10:00", "11:00", "soon", "12:00", "13:00", "14:00"],
    )
    table.to_csv("trips.csv", index=False)
    dialaride("init", "mine", "--from", "trips.csv")
    run = [
        "run",
        "mine/scenario.toml",
        "--iterations",
        5,
        "--threads",
        1,
        "--set",
        "requests.days=all",
    ]
    dialaride(*run, status=2)
    said = dialaride(
        *run,
        "--set",
        "requests.unreadable=leave out",
        "--set",
        "requests.outside=unserved",
    )
    page = Path("out/report.html").read_text(encoding="utf-8")
    for text in (said, page.partition("</header>")[0]):
        assert "4 of 7 rows are left out" in text
        assert "Everyone who wants" not in text
        assert "still those that dialaride init assumed" in text
    assert sorted(pd.read_csv("out/left_out.csv")["row"]) == [3, 5, 7, 8]
    assert pd.read_csv("out/summary.csv", index_col="metric")["mean"]["unserved"] == 0


def test_a_day_may_lose_all_its_rows_but_a_period_may_not():
    def run(latitudes):
        table = trips(2, date=["2026-03-02", "2026-03-03"], pickup_lat=latitudes)
        changes = {
            "requests.days": "all",
            "requests.unreadable": "leave out",
            "plan.iterations": 5,
        }
        return scenarios.run_period(
            scenarios.load_period(source(table, RUN), changes),
            threads=1,
        )

    assert run([47, None]).totals["period"]["cost"] == 2 * 480
    with pytest.raises(InputError, match="(?s)Every row.*row 3, pickup_lat: is empty"):
        run([None, None])


def period_of(table, days="all", roster=RUN):
    changes = {
        "requests.days": days,
        "plan.iterations": 5,
        "simulation.replications": 2,
    }
    return scenarios.load_period(source(table, roster), changes)


def totals_of(period):
    return scenarios.run_period(period, threads=1).totals


def test_a_day_on_which_all_cancel_is_paid():
    dates = ["2026-03-02", "2026-03-03", "2026-03-04"]
    table = trips(3, date=dates, CXL=["N", "Y", "N"])
    totals = totals_of(period_of(table))["period"]
    assert totals["cost"] == 3 * 480
    assert totals_of(period_of(table, dates[1:2]))["period"]["cost"] == 480
    with pytest.raises(InputError, match="all have cancelled"):
        load(table[1:2])


def test_a_rostered_day_with_no_row_is_named_and_can_be_paid():
    table = trips(2, date=["2026-03-06", "2026-03-10"])  # a Friday and a Tuesday
    roster = RUN | {"days": "Mon-Fri"}
    closed = period_of(table, roster=roster)
    assert any(
        "on 1 of the dates" in note and "2026-03-09" in note for note in closed.notes
    )
    idle = period_of(table, ["2026-03-06", "2026-03-09", "2026-03-10"], roster)
    assert totals_of(idle)["period"]["cost"] == 3 * 480


def test_a_year_is_52_times_a_week_of_seven_days():
    table = trips(7, date=[f"2026-03-0{day}" for day in range(2, 9)])
    assert totals_of(period_of(table))["year"]["cost"] == 52 * 7 * 480


def test_a_stored_plan_that_lists_a_row_off_the_map_still_opens(tmp_path):
    scenario = load(trips(3, pickup_lat=[47, 47, 9]), requests__outside="unserved")
    planner.write_plan(solved(scenario), tmp_path / "plan.json")
    stored = json.loads((tmp_path / "plan.json").read_text())
    reason = "impossible even alone: trips.csv, row 4, pickup_lat and pickup_lon (request r2): it is far"
    stored["unserved"] = [{"request": "r2", "reason": reason}]
    (tmp_path / "plan.json").write_text(json.dumps(stored))
    assert (
        planner.check(planner.read_plan(tmp_path / "plan.json", scenario.problem)) == []
    )


def test_init_asks_about_hidden_rows(dialaride):
    table = trips(4, date=["2026-03-02"] * 3 + ["2026-03-03"])
    with xlsxwriter.Workbook("trips.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([table.columns, *table.to_numpy().tolist()]):
            sheet.write_row(number, 0, row)
        for number in (2, 4):
            sheet.set_row(number, options={"hidden": True})
    dialaride("init", "mine", "--from", "trips.xlsx")
    plan = ["plan", "mine/scenario.toml", "--iterations", 5]
    assert "requests.hidden" in dialaride(*plan, status=2)
    assert "1 of 3 rows is left out" in dialaride(
        *plan,
        "--set",
        "requests.hidden=leave out",
    )


def test_runs_are_designed_on_all_the_days_that_init_found(dialaride):
    dates = [f"2026-03-0{day}" for day in range(2, 5)]
    trips(3, date=dates, pickup_time=["09:00", "13:00", "15:00"]).to_csv(
        "trips.csv",
        index=False,
    )
    pd.DataFrame(RUN | {"end": "17:00"}).to_csv("runs.csv", index=False)
    dialaride("init", "mine", "--from", "trips.csv", "--roster", "runs.csv")
    dialaride(
        "roster",
        "mine/scenario.toml",
        "--iterations",
        10,
        "--threads",
        1,
        "--set",
        "simulation.replications=2",
    )
    assert set(pd.read_csv("out/days.csv")["day"]) == set(dates)
