"""A year by type of day, fares and subsidy, providers, and the figures that were reported."""

import datetime as dt
import math

import pandas as pd
import pytest
from straight import dotted

import scenarios
import sim
from network import InputError
from scenarios.experiment.year import Basis
from scenarios.inputs.notes import RequestNote
from scenarios.outputs.pages import budget, opening
from scenarios.outputs.pages.study import Findings

STILL = dict.fromkeys(
    ["travel_cv", "day_cv", "service_cv", "no_show", "late_cancel"],
    0,
)
PLACES = {"Y": 0, "A": 10, "B": 40}
MATRIX = pd.DataFrame(
    [
        (a, b, abs(x - y), abs(x - y))
        for a, x in PLACES.items()
        for b, y in PLACES.items()
    ],
    columns=["from", "to", "minutes", "km"],
)
MONDAY = dt.date(2026, 3, 2)


def rides(by_day, column="date", **columns):
    """So many rides on each day, an hour apart. A number for a day counts from a Monday."""
    rows = [
        {
            "id": f"r{number}",
            column: str(MONDAY + dt.timedelta(day)) if isinstance(day, int) else day,
            "pickup": "A",
            "dropoff": "B",
            "pickup_time": f"{8 + 2 * number}:00",
        }
        for day, count in by_day.items()
        for number in range(count)
    ]
    return pd.DataFrame(rows).assign(**columns)


def source(table):
    """A day costs 100, and 10 for each ride."""
    return {
        "network": {"matrix": MATRIX},
        "requests": {"file": table, "days": "all"},
        "riders": {"ambulatory": {"service": 0}},
        "fleet": {
            "van": {
                "count": 1,
                "depot": "Y",
                "capacity": {"seat": 4},
                "cost": {"fixed": 100, "per_ride": 10},
            },
        },
        "plan": {"iterations": 20, "threads": 1},
        "simulation": {"replications": 1, **STILL},
    }


def period(table, **changes):
    return scenarios.run_period(scenarios.load_period(source(table), dotted(changes)))


def page(outcome, tmp_path):
    scenarios.report(outcome.scenario, outcome, tmp_path / "page.html")
    return (tmp_path / "page.html").read_text(encoding="utf-8")


WEEK = {0: 4, 1: 4, 2: 4, 3: 4, 4: 4, 5: 1}
CALENDAR = {"weekday": 255, "saturday": 50}


@pytest.mark.parametrize(
    ("by_day", "changes", "cost"),
    [
        (WEEK, {}, 260 * 140 + 52 * 110),
        (WEEK, {"report__calendar": CALENDAR}, 255 * 140 + 50 * 110),
        (WEEK, {"report__days_a_year": 300}, 300 * (5 * 140 + 110) / 6),
        # Two of the span's eleven weekdays have trips, one of its two Saturdays, and no Sunday.
        ({0: 2, 5: 1, 14: 4}, {}, 260 * 2 / 11 * 130 + 26 * 110),
        ({0: 1, 91: 1}, {}, math.nan),  # two Mondays are no year of eight days
        (
            {0: 1, 1: 4},
            {
                "report__calendar": {"weekday": 250, "sunday": 6},
                "report__holidays": str(MONDAY),
            },
            250 * 140 + 6 * 110,
        ),
        (
            {0: 1, 1: 4},
            {"report__holidays": str(MONDAY)},
            260 * 140,
        ),  # and no year of Sundays
        ({5: 1}, {}, math.nan),  # the weekdays that are assumed were not simulated
        (WEEK, {"requests__days": [str(MONDAY)]}, math.nan),
        (
            WEEK,
            {"requests__days": [str(MONDAY)], "report__calendar": {"weekday": 250}},
            250 * 140,
        ),
    ],
)
def test_a_year_is_each_types_mean_day_times_its_count(by_day, changes, cost):
    assert period(rides(by_day), **changes).totals["year"]["cost"] == pytest.approx(
        cost,
        nan_ok=True,
    )


def test_days_with_labels_have_a_year_only_by_a_key(tmp_path):
    table = rides({"Monday": 4, "Saturday": 1}, "service_day")
    outcome = period(table)
    assert outcome.year.basis is Basis.NONE
    assert outcome.totals["year"].drop("overhead").isna().all()
    assert "Cost a year" not in page(outcome, tmp_path)
    assert (
        period(table, report__calendar=CALENDAR).totals["year"]["cost"]
        == 255 * 140 + 50 * 110
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"report__calendar": CALENDAR, "report__days_a_year": 300},
        {"report__calendar": {"weekday": 300, "sunday": 100}},
        {"report__reported": {"revenue_km": 5, "revenue_miles": 3}},
    ],
)
def test_keys_of_the_year_that_contradict_each_other_are_refused(changes):
    with pytest.raises(InputError, match="report"):
        period(rides(WEEK), **changes)


def test_passengers_pay_their_own_fare_or_the_usual_one_and_companions_none():
    table = rides({0: 3}, fare=["$4.50", None, "free"], companions=[1, 1, 0])
    outcome = period(
        table,
        service__fare=2,
        report__days_a_year=100,
        report__overhead=7000,
    )
    assert outcome.summary["mean"][
        ["fares", "subsidy", "passenger_trips"]
    ].tolist() == [6.5, 123.5, 5]
    assert outcome.totals["period"]["subsidy"] == 123.5
    assert outcome.totals["year"][["cost", "overhead", "subsidy"]].tolist() == [
        13_000,
        7000,
        19_350,
    ]


def test_runs_vehicles_taxi_rides_and_rides_handed_on_are_counted_apart():
    table = rides({0: 4}, pickup_time="8:00", alone="yes")
    taxi = {"count": 2, "capacity": {"seat": 3}, "cost": {"per_ride": 150}}
    outcome = period(
        table,
        fleet__taxi=taxi,
        service__unserved_cost=190,
        service__pickup_window=5,
    )
    assert outcome.providers.to_numpy().tolist() == [
        ["van", 1, 1, 1, 0.25, 110],
        ["taxi", 0, 2, 2, 0.5, 300],
        ["(handed on)", 0, 0, 1, 0.25, 190],
    ]
    mean = outcome.summary["mean"]
    assert mean[
        ["runs", "taxi_rides", "handed_on", "denials", "cost_per_trip"]
    ].tolist() == [1, 2, 1, 0, 150]


def test_the_rate_beside_a_reported_year_is_that_of_our_year():
    # A weekday's two rides take 2.5 revenue hours, and a Saturday's one half an hour.
    reported = {"passenger_trips": 500, "revenue_hours": 500}
    outcome = period(
        rides({4: 2, 5: 1}),
        report__calendar=CALENDAR,
        report__reported=reported,
    )
    *_, rate = budget.beside_reported(outcome)
    assert rate.ours == pytest.approx((255 * 2 + 50) / (255 * 2.5 + 50 * 0.5))


def test_the_opening_sentence_tells_of_rides_that_are_handed_on():
    table = rides({0: 4}, pickup_time="8:00", alone="yes")
    outcome = period(
        table,
        service__unserved_cost=190,
        service__pickup_window=5,
        service__fare=2,
    )
    assert "3 rides a day are handed on" in opening.sentence(outcome)


def test_a_weekday_that_may_be_a_holiday_is_named():
    (sentence,) = budget.about_odd_days(period(rides({0: 1, 1: 4, 2: 4})))
    assert str(MONDAY) in sentence


def test_a_study_of_fares_ranks_by_subsidy_and_one_of_the_fewest_hands_nothing_on():
    def findings(**design):
        changes = {
            "service.unserved_cost": 1 if "fewest" in design else 500,
            "requests.days": None,
        }
        study = {"base": source(rides({0: 2})), "repeats": 1, **design}
        return Findings(scenarios.study(study, changes=changes, threads=1))

    assert "at 112" in next(findings(vary={"service.fare": [2, 4]}).conclusions())
    assert "It takes 1 van" in next(findings(fewest={"type": "van"}).conclusions())


def test_a_fare_by_another_name_is_used_or_told_of():
    assert (
        period(rides({0: 1}, **{"Fare Amount": 3}), service__fare=2).summary["mean"][
            "fares"
        ]
        == 3
    )
    outcome = period(rides({0: 1}, **{"Total Fare": 3}), service__fare=2)
    assert RequestNote.FARE_UNUSED in [
        message.code for message in outcome.scenario.notes
    ]


def test_a_pickup_over_an_hour_from_the_time_asked_is_a_denial():
    # The van can be there at 09:25, which is 55 minutes after the window has closed.
    outcome = period(
        rides({0: 1}),
        service__negotiation=60,
        fleet__van__shift=["09:15", "18:00"],
    )
    assert outcome.summary["mean"][["negotiated_minutes", "denials"]].tolist() == [
        55,
        1,
    ]


@pytest.mark.parametrize(("promise_from", "on_time"), [("plan", 1), ("table", 0.5)])
def test_a_schedule_hours_off_the_requests_is_not_flattered(promise_from, on_time):
    changes = {"service.promise": [-10, 20], "service.promise_from": promise_from}
    scenario = scenarios.load(source(rides({0: 2})), changes)
    schedule = pd.DataFrame(
        {
            "request": ["r0", "r1"],
            "vehicle": "van-1",
            "pickup_time": ["06:00", "12:00"],
        },
    )
    plan = scenarios.read_schedule(schedule, scenario)
    mean = sim.simulate(plan, scenario.conditions, 1, as_is=True).summary["mean"]
    assert mean[["denials", "on_time_share"]].tolist() == [2, on_time]
    assert mean["wait_mean"] >= 110 / 2


def test_cancellations_do_not_shrink_the_fleet_that_a_plan_needs():
    table = rides({0: 3}, pickup_time="8:00", alone="yes")
    changes = {"simulation__late_cancel": 0.4, "simulation__replications": 20}
    outcome = period(table, fleet__van__count=3, service__pickup_window=5, **changes)
    assert outcome.summary["mean"]["peak_vehicles"] < 2.5
    assert (
        outcome.providers["vehicles"].item()
        == outcome.vehicles_needed("peak_vehicles")
        == 3
    )


def test_groups_add_up_to_the_year():
    outcome = period(
        rides(WEEK).assign(funder=lambda table: table["id"]),
        report__group_by="funder",
    )
    by_funder = outcome.by_group("funder", outcome.year.weights)
    assert by_funder["cost"].sum() == pytest.approx(260 * 140 + 52 * 110)
    assert by_funder["served"].tolist() == pytest.approx([312, 260, 260, 260])


def test_rides_are_grouped_by_the_hour_that_was_asked_for():
    assert period(
        rides({0: 2}),
        service__pickup_window=[-15, 15],
    ).hours.index.tolist() == [8, 10]


def test_the_page_sets_ours_beside_what_was_reported_or_else_beside_the_nation(
    tmp_path,
):
    # One ride of half an hour is 2 trips a revenue hour.
    table = rides({0: 1, 1: 1})
    alone = page(period(table), tmp_path)
    assert "optimised schedule" in alone
    assert "2.00 passenger trips a revenue hour, more than most" in alone
    reported = {"passenger_trips": 250, "revenue_hours": 200, "cost": 57_200}
    beside = page(period(table, report__reported=reported), tmp_path)
    assert "optimised schedule" not in beside
    assert "would take 60% more revenue hours" in beside
    assert "28,600: 50% less" in beside
