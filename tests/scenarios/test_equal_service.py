"""`compare` plans ours with their knowledge, and to serve riders as well as they do."""

import pickle

import pandas as pd
import pytest
from straight import VAN, load, source, trips

import planner
import scenarios
from network import InputError
from scenarios.notes import QuestionNote
from scenarios.outputs.pages import comparison as page

CALM = {
    f"simulation__{key}": 0
    for key in ("travel_cv", "day_cv", "service_cv", "no_show", "late_cancel")
} | {"simulation__replications": 1, "plan__iterations": 200}
TAXI = {
    "count": "unlimited",
    "capacity": {"seat": 4},
    "cost": {"per_ride": 4, "per_km": 2},
}
KM = 5.56  # of each ride


def schedule(**runs):
    """From keywords such as r0="101 09:00"."""
    rows = [(name, *run.split()) for name, run in runs.items()]
    return pd.DataFrame(rows, columns=["request", "vehicle", "pickup_time"])


def means(compared, metric):
    return [each.summary["mean"][metric] for each in compared.outcomes.values()]


def codes(compared):
    return [note.code for note in compared.notes]


def day_with_cancellations(**changes):
    statuses = ["Completed", "Cancelled", "Completed", "Cancelled", "Cancelled"]
    roster = {"run": ["101", "102"], "start": "08:00", "end": "12:00"}
    return load(
        trips(5, status=statuses),
        roster,
        fleet__van__capacity={"seat": 2},
        fleet__van__cost__paid="shift",
        **CALM | changes,
    )


PAIRS = schedule(
    r0="101 09:00", r1="101 09:02", r2="102 09:00", r3="102 09:02", r4="CXL 09:00"
)


@pytest.mark.parametrize("cheapest", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_neither_side_knows_of_a_cancellation_that_had_a_run(seed, cheapest):
    scenario = day_with_cancellations(plan__seed=seed)
    compared = scenarios.compare(scenario, PAIRS, cheapest=cheapest)
    assert means(compared, "cost") == pytest.approx([2 * 4 * 60] * 2)
    assert means(compared, "cancelled") == [2, 2]
    assert means(compared, "served") == [2, 2]
    assert not list(page.warnings(compared.compared))


def test_a_plan_that_knew_of_the_cancellations_is_said_to_be_flattered():
    scenario = day_with_cancellations()
    with_hindsight = planner.solve(scenario.problem, iterations=100)
    compared = scenarios.compare(scenario, [PAIRS, with_hindsight])
    assert means(compared, "cost") == pytest.approx([480, 240])
    assert means(compared, "denials") == [0, 0]
    assert QuestionNote.KNEW_OF_CANCELLATIONS in codes(compared)


def test_a_cancelled_ride_does_not_stand_in_the_way_of_its_rebooking():
    table = trips(3, status=["Cancelled", "Completed", "Completed"], rider="Ada")
    table.loc[2, "pickup_time"] = "11:00"
    theirs = schedule(r0="van-1 09:00", r1="van-1 09:02", r2="van-1 11:00")
    compared = scenarios.compare(load(table, **CALM), theirs)
    assert means(compared, "served") == [2, 2]


def test_a_schedule_that_was_read_first_keeps_its_cancelled_rides():
    scenario = day_with_cancellations()
    compared = scenarios.compare(scenario, scenarios.read_schedule(PAIRS, scenario))
    assert means(compared, "cost") == pytest.approx([480, 480])


def test_a_pickled_scenario_refuses_a_comparison_with_hindsight():
    again = pickle.loads(pickle.dumps(day_with_cancellations()))
    assert list(again.problem.by_id) == ["r0", "r2"]
    with pytest.raises(InputError, match="cancelled ride r1"):
        scenarios.compare(again, PAIRS)


def test_our_plan_is_the_same_whoever_cancels():
    def our_routes(cancelled):
        statuses = ["Cancelled" if n in cancelled else "Completed" for n in range(6)]
        table = trips(
            6, status=statuses, dropoff_lat=[47.05 + n / 100 for n in range(6)]
        )
        scenario = load(
            table, fleet__van__count=6, plan__iterations=200, simulation__replications=5
        )
        theirs = schedule(**{f"r{n}": f"van-{n + 1} 09:00" for n in range(6)})
        _, ours = scenarios.compare(scenario, theirs).outcomes.values()
        return ours.plan.routes

    assert our_routes({5}) == our_routes({3, 4, 5})


def test_a_ride_that_is_booked_on_the_day_is_not_said_to_be_kept():
    scenario = two_rides_that_could_share(booked_at=[None, "08:00"])
    compared = scenarios.compare(scenario, APART, keep=5).compared
    assert compared.terms.broken_promises == 1
    assert not list(page.warnings(compared))


def test_our_saved_plans_with_cancelled_rides_open_again(dialaride, tmp_path):
    table = trips(4, status=["Completed", "Cancelled"] * 2, run="van-1")
    table["date"] = ["2026-03-02"] * 2 + ["2026-03-03"] * 2
    table.to_csv(tmp_path / "trips.csv", index=False)
    (tmp_path / "scenario.toml").write_text(
        '[network]\nstraight = { kmh = 30 }\n[requests]\nfile = "trips.csv"\ndays = "all"\n'
        "[fleet.van]\ncount = 1\ndepot = { lat = 47, lon = 9 }\ncapacity = { seat = 4 }\n"
        "[simulation]\nreplications = 3\n",
    )
    dialaride(
        "compare", "scenario.toml", "trips.csv", "--iterations", 50, "--threads", 1
    )
    assert "keeps every rule" in dialaride("check", "scenario.toml", "out")
    assert len(pd.read_csv(tmp_path / "out/riders.csv")) == 2 * 2
    period = scenarios.load_period(tmp_path / "scenario.toml")
    again = scenarios.run_period(period, tmp_path / "out", threads=1)
    assert again.summary["mean"]["cancelled"] == 1
    assert planner.check(again.plan("2026-03-03")) == []


@pytest.mark.parametrize(
    ("stated", "vehicles", "drives"),
    [
        ({}, ["taxi"] * 3, 3),
        ({"shared": True}, ["taxi"] * 3, 1),
        ({}, ["taxi-1", "taxi-1", "taxi-2"], 1),
    ],
)
def test_our_taxis_are_shared_only_if_theirs_are_or_the_scenario_says(
    stated, vehicles, drives
):
    scenario = load(trips(3), written={"fleet": {"taxi": TAXI | stated}}, **CALM)
    theirs = pd.DataFrame(
        {"request": ["r0", "r1", "r2"], "vehicle": vehicles, "pickup_time": "09:00"}
    )
    _, ours = means(scenarios.compare(scenario, theirs), "cost")
    assert ours == pytest.approx(3 * 4 + drives * 2 * KM, abs=0.02)


def test_ours_does_not_swap_a_dear_ride_of_theirs_for_one_that_they_refused():
    table = trips(2, dropoff_lat=[47.2, 47.01], alone="yes")
    scenario = load(table, service__pickup_window=1, **CALM)
    _, ours = scenarios.compare(scenario, schedule(r0="van-1 09:00")).outcomes.values()
    assert list(ours.plan.unserved) == ["r1"]


def test_a_rider_whose_return_was_denied_keeps_the_ride_out():
    table = trips(2, rider="Ada", pickup_time=["09:00", "21:00"])
    scenario = load(table, fleet__van__shift=["08:00", "12:00"], **CALM)
    compared = scenarios.compare(scenario, schedule(r0="van-1 09:00"))
    _, ours = compared.outcomes.values()
    assert means(compared, "served") == [1, 1]
    assert planner.check(ours.plan) == []


def test_equal_service_hands_none_of_their_riders_on():
    scenario = load(trips(), service__unserved_cost=1, **CALM)
    theirs = schedule(r0="van-1 09:00")
    assert means(scenarios.compare(scenario, theirs), "served") == [1, 1]
    assert means(scenarios.compare(scenario, theirs, cheapest=True), "served") == [1, 0]


def test_a_schedule_is_not_charged_for_a_ride_that_it_denied():
    table = trips(2, status=["Completed", "Denied"])
    scenario = load(table, service__unserved_cost=500, **CALM)
    theirs, ours = means(
        scenarios.compare(scenario, schedule(r0="van-1 09:00")), "cost"
    )
    assert theirs == pytest.approx(ours)
    assert theirs < 60


@pytest.mark.parametrize(("negotiation", "on_time"), [(60, 1), (20, 0)])
def test_their_negotiated_pickup_is_judged_as_ours_would_be(negotiation, on_time):
    scenario = load(
        trips(), service__negotiation=negotiation, service__pickup_window=10, **CALM
    )
    compared = scenarios.compare(scenario, schedule(r0="van-1 09:50"), keep=5)
    assert means(compared, "kept_share") == [on_time, 1]
    assert compared.compared.terms.broken_promises == 1 - on_time


def test_longer_rides_are_said_however_few_the_days():
    table = trips(
        4, date=["2026-03-02"] * 2 + ["2026-03-03"] * 2, dropoff_lon=[9, 9.05, 9, 9.01]
    )
    changes = {key.replace("__", "."): value for key, value in CALM.items()}
    changes |= {"requests.days": "all", "fleet.van.count": 2}
    period = scenarios.load_period(source(table), changes)
    theirs = table.assign(request=table["id"], vehicle=["van-1", "van-2"] * 2)
    theirs = theirs[["request", "vehicle", "date", "pickup_time"]]
    compared = scenarios.compare_period(period, theirs, threads=1)
    assert "the mean ride takes" in " ".join(page.for_riders(compared))


APART = schedule(r0="van-1 09:00", r1="van-1 09:40")


def two_rides_that_could_share(**columns):
    return load(trips(2, **columns), service__pickup_window=45, **CALM)


def our_pickups(compared):
    _, ours = compared.outcomes.values()
    return ours.plan.rides["pickup_time"].tolist()


@pytest.mark.parametrize("cheapest", [False, True])
def test_kept_times_hold_and_cost_the_saving(cheapest):
    scenario = two_rides_that_could_share()
    free = scenarios.compare(scenario, APART, cheapest=cheapest)
    kept = scenarios.compare(scenario, APART, cheapest=cheapest, keep=3)
    first, second = our_pickups(kept)
    assert abs(first - 540) <= 3 + 1e-6
    assert abs(second - 580) <= 3 + 1e-6
    assert means(free, "cost")[1] < means(kept, "cost")[1] - 20
    assert "every pickup planned within 3 min" in " ".join(
        page.everything(kept.compared)
    )


@pytest.mark.parametrize("column", ["standing", "Standing Order", "Subscription"])
def test_a_standing_order_stays_within_five_minutes(column):
    scenario = two_rides_that_could_share(**{column: ["no", "yes"]})
    compared = scenarios.compare(scenario, APART)
    first, second = our_pickups(compared)
    assert abs(second - 580) <= 5 + 1e-6
    assert abs(second - first) < 5
    assert compared.compared.terms.standing_orders == 1


def test_a_standing_order_holds_when_a_plan_goes_on_from_a_schedule():
    scenario = two_rides_that_could_share(standing="yes")
    theirs = scenarios.read_schedule(APART, scenario)
    plan = planner.solve(scenario.problem, iterations=100, start=theirs)
    assert plan.rides["pickup_time"].tolist() == pytest.approx([540, 580], abs=5 + 1e-6)


def test_a_column_of_subscription_numbers_is_no_standing_order():
    scenario = two_rides_that_could_share(Subscription=["S-17", "S-23"])
    assert not any(request.standing for request in scenario.problem.requests)


def test_with_no_match_no_saving_is_claimed():
    """Their van takes a rider whom the scenario's shift is too short for."""
    table = trips(2, pickup_time=["09:00", "13:00"])
    scenario = load(table, fleet__van__shift=["08:00", "12:00"], **CALM)
    compared = scenarios.compare(scenario, schedule(r0="van-1 09:00", r1="van-1 13:00"))
    theirs, ours = means(compared, "cost")
    assert ours < theirs
    assert compared.shortfalls == ["served"]
    said = " ".join(page.everything(compared.compared))
    assert "we claim no saving" in said
    assert " less" not in said
    assert "only 50.0%" in said


def test_a_ride_that_ours_moves_by_over_an_hour_is_no_equal_service():
    table = trips(pickup_time="13:00")
    scenario = load(
        table, fleet__van__shift=["08:00", "12:00"], service__negotiation=120, **CALM
    )
    compared = scenarios.compare(scenario, schedule(r0="van-1 13:00"))
    assert means(compared, "served") == [1, 1]
    assert compared.shortfalls == ["served"]


def test_a_saving_that_rests_on_unserved_cost_is_said_first():
    scenario = load(trips(2), service__unserved_cost=100, **CALM)
    compared = scenarios.compare(scenario, schedule(r0="van-1 09:00"))
    assert "charged 100 a day" in next(page.warnings(compared.compared))


def test_a_target_counts_only_where_the_comparison_is_asked_for_it():
    scenario = load(trips(2), plan__reliability=0.9, **CALM)
    by_default = scenarios.compare(scenario, APART)
    assert by_default.cheapest is not None
    assert QuestionNote.TARGET_UNUSED in codes(by_default)
    _, ours = scenarios.compare(scenario, APART, reliability=0.8).outcomes.values()
    assert ours.plan.details["reliability"]["target"] == 0.8


def test_with_several_plans_there_is_nothing_to_keep():
    with pytest.raises(InputError, match="--keep"):
        scenarios.compare(two_rides_that_could_share(), [APART, APART], keep=5)


def test_the_default_matches_the_service_that_the_cheapest_plan_gives_up():
    """Each rider has a van and time to spare. Sharing saves, but leaves the last one late."""
    table = trips(
        4,
        pickup_time=None,
        dropoff_time="10:00",
        dropoff_lat=[47.05, 47.06, 47.07, 47.08],
    )
    written = {"fleet": {"van": VAN | {"count": 4}}}
    changes = {
        "plan.iterations": 400,
        "simulation.replications": 400,
        "simulation.no_show": 0,
    }
    scenario = scenarios.load(source(table, written=written), changes)
    theirs = schedule(**{f"r{n}": f"van-{n + 1} 09:25" for n in range(4)})
    compared = scenarios.compare(scenario, theirs)
    gaps = compared.table.query("plan == 'dialaride'").set_index("metric")["difference"]
    assert gaps["cost"] < 0
    assert gaps["kept_share"] >= -0.005
    assert gaps["appointment_on_time_share"] >= -0.005
    assert gaps["ride_over_limit_share"] <= 0.005
    assert compared.shortfalls == []
    assert compared.cheapest["difference"]["cost"] < gaps["cost"]
    assert compared.cheapest["difference"]["appointment_on_time_share"] < -0.005
