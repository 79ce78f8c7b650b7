"""An operator's own schedule: read, replayed, compared, and handed to the drivers."""

import datetime as dt

import openpyxl
import pandas as pd
import pytest
from builders import line, operators_problem, quick, ride, van

import planner
import scenarios
import sim
from network import InputError
from scenarios.outputs.pages import comparison as verdicts
from scenarios.outputs.pages import words

STILL = dict.fromkeys(
    ["travel_cv", "day_cv", "service_cv", "no_show", "late_cancel"],
    0,
)


def road(changes=None, **columns):
    """Stops ten minutes and ten km apart along one road, and two riders from a to b."""
    names = ["yard", "a", "b", "c"]
    pairs = [
        (p, q, 10 * abs(i - j))
        for i, p in enumerate(names)
        for j, q in enumerate(names)
    ]
    matrix = pd.DataFrame(
        [(*pair, pair[2]) for pair in pairs],
        columns=["from", "to", "minutes", "km"],
    )
    requests = {
        "id": ["A", "B"],
        "pickup": "a",
        "dropoff": "b",
        "pickup_time": ["08:00", "08:10"],
    } | columns
    source = {
        "network": {"matrix": matrix},
        "requests": pd.DataFrame(requests),
        "service": {"pickup_window": 10},
        "fleet": {"van": {"count": 2, "depot": "yard", "capacity": {"seat": 4}}},
        "plan": {"iterations": 50},
        "simulation": {"replications": 3, **STILL},
    }
    return scenarios.load(source, changes)


def rides(*rows):
    return pd.DataFrame(
        rows,
        columns=["vehicle", "request", "pickup_time", "dropoff_time"],
    )


IN_TURN = rides(("van-1", "A", "08:00", "08:12"), ("van-1", "B", "08:24", "08:36"))


def test_a_schedule_is_replayed_with_its_faults_and_its_depot_legs():
    plan = scenarios.read_schedule(IN_TURN, road())
    assert [stop.time for stop in plan.routes[0].stops] == [
        470,
        480,
        492,
        504,
        516,
        538,
    ]
    outcome = sim.simulate(plan, road().conditions, 1, as_is=True)
    assert outcome.broken == [
        "van-1: the pickup of B at 08:24 is 4 min after its window closes",
    ]
    assert outcome.summary["mean"][["cost", "on_time_share"]].tolist() == [60, 0.5]


def test_a_missing_dropoff_goes_where_it_delays_nobody():
    shared = scenarios.read_schedule(
        rides(("van-1", "A", "08:08", ""), ("van-1", "B", "08:10", "")),
        road(),
    )
    assert (planner.check(shared), shared.cost) == ([], 40)
    assert sorted(shared.rides["dropoff_time"]) == [502, 504]


def test_no_driver_waits_for_an_estimated_dropoff():
    plan = scenarios.read_schedule(rides(("van-1", "A", "08:00", "08:25")), road())
    assert sim.simulate(plan, road().conditions, 1).summary["mean"]["ride_mean"] == 10
    assert plan.unserved == {"B": "not in the schedule"}


def test_an_owed_break_is_put_into_a_gap():
    scenario = road(
        {"fleet.van.break": {"duration": 30, "window": ["09:00", "10:00"]}},
        pickup_time=["08:00", "11:00"],
    )
    plan = scenarios.read_schedule(
        rides(("van-1", "A", "08:00", ""), ("van-1", "B", "11:00", "")),
        scenario,
    )
    assert planner.check(plan) == []
    assert [stop.time for stop in plan.routes[0].stops if stop.kind == "break"] == [540]


def test_unknown_and_repeated_names_are_given_by_row_and_other_days_passed_over():
    scenario = road({"requests.day": "2026-03-16"}, date=["2026-03-16", "2026-03-17"])
    assert len(scenarios.read_schedule(IN_TURN, scenario).rides) == 1
    wrong = rides(
        *[
            (v, r, "08:00", "")
            for v, r in [("van-9", "A"), ("van-1", "Z"), ("van-1", "A"), ("van-2", "A")]
        ],
    )
    with pytest.raises(InputError) as error:
        scenarios.read_schedule(wrong, scenario)
    assert [fault.partition(".")[0] for fault in error.value.faults] == [
        "the table, row 2, vehicle: the fleet has no vehicle 'van-9'",
        "the table, row 3, request: there is no request 'Z'",
        "the table, row 5: the pickup of A is repeated from row 4",
    ]


@pytest.mark.parametrize("seed", range(12))
def test_a_manifest_reads_back_as_the_same_plan(seed):
    plan = planner.solve(operators_problem(seed, 12), iterations=30)
    assert plan.routes
    again = scenarios.read_schedule(
        scenarios.manifest(plan),
        scenarios.Scenario(plan.problem, sim.Conditions()),
    )
    pd.testing.assert_frame_equal(again.stops, plan.stops, atol=1e-6)
    assert again.unserved.keys() == plan.unserved.keys()


def test_the_operators_measures_match_a_day_worked_by_hand():
    changes = {
        "fleet.van.break": {"duration": 30, "window": ["09:00", "10:00"]},
        "service.dropoff_window": 60,
    }
    scenario = road(
        changes,
        pickup_time=["08:00", ""],
        dropoff_time=["", "12:00"],
        companions=[2, 0],
        dropoff=["b", "c"],
    )
    plan = scenarios.read_schedule(
        rides(("van-1", "A", "08:00", ""), ("van-1", "B", "11:00", "")),
        scenario,
    )
    summary = sim.simulate(plan, scenario.conditions, 1).summary
    expected = {
        "peak_vehicles": 1,
        "revenue_hours": (11 * 60 + 24 - 8 * 60 - 30) / 60,
        "revenue_km": 10 + 10 + 20,
        "passenger_trips": 4,
        "passenger_km": 3 * 10 + 20,
        "cost_per_trip": 80 / 4,
        "pickup_on_time_share": 1,
        "appointment_on_time_share": 1,
        "early_dropoff_share": 1,
    }
    for column in ("planned", "mean"):
        assert summary[column][list(expected)].to_dict() == pytest.approx(expected)


def answer(scenario, comparison):
    return next(verdicts.answers(comparison.compared))


def test_a_comparison_adds_our_plan_and_claims_only_what_it_can():
    found = scenarios.compare(road(), {"theirs": IN_TURN})
    assert (
        found.table.set_index(["plan", "metric"])["difference"]["dialaride", "cost"]
        == -20
    )
    assert "dialaride costs 20.00 less a day, or 33.3%" in answer(road(), found)
    noisy = road({"simulation.travel_cv": 0.3, "simulation.no_show": 0.3})
    assert "no clear difference in cost" in answer(
        noisy,
        scenarios.compare(noisy, [IN_TURN, IN_TURN]),
    )


def test_unequal_work_is_said_first(tmp_path):
    scenarios.report(
        road(),
        scenarios.compare(road(), {"<b>": IN_TURN.head(1), "whole": IN_TURN}),
        tmp_path / "page.html",
    )
    page = (tmp_path / "page.html").read_text()
    assert page.index("serves 1 request that &lt;b&gt; does not (B)") < page.index(
        "Against &lt;b&gt;",
    )


def test_a_headline_counts_vehicles_as_people_do():
    taxi = {"count": "unlimited", "capacity": {"seat": 1}, "cost": {"per_ride": 5}}
    scenario = road(
        {
            "fleet.taxi": taxi,
            "fleet.minibus": {"count": 1, "depot": "yard", "capacity": {"seat": 9}},
        },
        id=[*"ABC"],
        pickup_time="08:00",
    )
    plan = scenarios.read_schedule(
        rides(
            ("minibus-1", "A", "08:00", ""),
            ("Taxi", "B", "08:00", ""),
            ("taxi", "C", "09:00", ""),
        ),
        scenario,
    )
    assert words.fleet_in_use(plan) == "1 minibus and 2 rides by taxi"


def test_taxis_are_counted_by_their_rides_however_few_drive_them():
    taxis = van(2, name="taxi", depot=None, cost=planner.Cost(per_ride=5, per_km=1))
    requests = [
        ride(f"r{n}", 0, 1, (t, t), alone=True) for n, t in enumerate([0, 0, 60])
    ]
    plan = quick(planner.Problem(requests, [taxis], line(0, 10)))
    assert words.fleet_in_use(plan) == "3 rides by taxi"


def test_runs_are_told_from_the_vehicles_that_drive_them():
    requests = [ride("a", 0, 1, (0, 0)), ride("b", 0, 1, (900, 900))]
    plan = quick(planner.Problem(requests, [van(2, max_duration=600)], line(0, 10)))
    assert words.fleet_in_use(plan) == "2 runs (which 1 van can drive in turn)"
    ranged = van(2, max_duration=600, max_km=30)
    plan = quick(planner.Problem(requests, [ranged], line(0, 10)))
    assert words.fleet_in_use(plan) == "2 vans"


def test_the_workbook_has_clock_times_miles_and_text_that_stays_text(tmp_path):
    scenario = road(
        {"units": "miles", "fleet.van.cost": {"per_mile": 1.609344}},
        note=["=1+1", "Zoë\x07"],
    )
    outcome = sim.simulate(
        scenarios.read_schedule(IN_TURN, scenario),
        scenario.conditions,
        1,
        as_is=True,
    )
    scenarios.write_workbook(scenario, outcome, tmp_path / "results.xlsx")
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    header, _, first, _, second, *_ = (
        {h.value: cell for h, cell in zip(book["Manifest"][1], row, strict=True)}
        for row in book["Manifest"]
    )
    assert (first["note"].value, first["note"].data_type, second["note"].value) == (
        "=1+1",
        "s",
        "Zoë",
    )
    assert first["time"].value == dt.timedelta(hours=8)
    means = {row[0]: row[2] for row in book["Summary"].values}
    assert (means["Cost a day"], means["Vehicle miles"]) == pytest.approx(
        (60, 60 / 1.609344),
    )
    assert "exact_time" not in header


def test_the_commands_take_a_schedule(dialaride, village, tmp_path):
    scenario = village / "scenario.toml"
    rides(("bus-1", "007", "09:00", "")).to_csv(tmp_path / "late.csv", index=False)
    assert "after its window closes" in dialaride(
        "check",
        scenario,
        "late.csv",
        status=1,
    )
    assert "after its window closes" in dialaride("simulate", scenario, "late.csv")
    assert "serve different requests" in dialaride(
        "compare",
        scenario,
        "late.csv",
        "--out",
        "both",
    )
    assert "keeps every rule" in dialaride("check", scenario, "both/manifest.csv")
    assert "1 ride moved" in dialaride("plan", scenario, "--start", "late.csv")
    tight = ["--set", "service.max_ride=1"]
    assert "over its 1" in dialaride("simulate", scenario, "both/plan.json", *tight)
    brief = ["--set", "fleet.bus.max_duration=1"]
    assert "--as-is" in dialaride(
        "simulate",
        scenario,
        "both/plan.json",
        *brief,
        status=1,
    )
    assert "is simulated unchanged" in dialaride(
        "simulate",
        scenario,
        "both/plan.json",
        *brief,
        "--as-is",
    )
