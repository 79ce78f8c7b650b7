"""`dialaride roster`, on a fortnight in the village."""

import datetime as dt
import signal

import pandas as pd
import pytest

import scenarios
from network import InputError
from planner.rostering.offers import Shift
from scenarios.notes import QuestionNote
from scenarios.outputs.pages.study import Findings

pytestmark = pytest.mark.slow

SCENARIO = """format = 1
{roster}
[network]
matrix = "travel.csv"
[requests]
file = "requests.csv"
days = "all"
[service]
pickup_window = 5
[fleet.bus]
count = 2
depot = "yard"
capacity = {{ seat = 1 }}
cost = {{ per_hour = 30 }}
[runs]
lengths = [120, 240]
[plan]
iterations = 300
[simulation]
replications = 2
travel_cv = 0
day_cv = 0
service_cv = 0
no_show = 0
late_cancel = 0
"""
TAXI = {"count": "unlimited", "capacity": {"seat": 4}, "cost": {"per_ride": 100}}
MONDAY = dt.date(2026, 3, 2)


@pytest.fixture
def operator(village):
    """A ride at 08:30 each day, and by the number of the day, others. One run of 10 hours drives them."""

    def write(days=8, others=None, roster="7,bus,07:00,17:00,,,"):
        rows = [
            f"{number}-{index},{MONDAY + dt.timedelta(number)},mill,hospital,{time}"
            for number in range(days)
            for index, time in enumerate(["08:30", *(others or {}).get(number, [])])
        ]
        (village / "requests.csv").write_text(
            "\n".join(["id,date,pickup,dropoff,pickup_time", *rows]),
        )
        header = "run,type,start,end,break_earliest,break_latest,break_minutes"
        (village / "runs.csv").write_text(f"{header}\n{roster}")
        path = village / "scenario.toml"
        path.write_text(SCENARIO.format(roster='roster = "runs.csv"' if roster else ""))
        return path

    return write


def design(path, changes=None):
    return scenarios.design_roster(scenarios.load_period(path, changes), threads=1)


def costs(found):
    return [
        outcome.summary["mean"]["cost"]
        for outcome in found.comparison.outcomes.values()
    ]


def test_both_rosters_are_paid_in_full_on_days_that_were_held_out(operator):
    found = design(operator())
    assert costs(found) == pytest.approx([300, 60])
    assert found.held_out == ["2026-03-05", "2026-03-09"]
    assert set(found.comparison.days["day"]) == set(found.held_out)


def test_days_that_are_held_out_have_no_part_in_the_design(operator):
    found = design(
        operator(others={3: ["15:00"] * 2, 7: ["15:00"] * 2}),
        {"fleet.taxi": TAXI | {"cost": {"per_ride": 900}}},
    )
    assert len(found.roster) == 1
    assert costs(found)[1] == pytest.approx(60 + 1800)


def test_with_no_taxis_everyone_is_carried_on_every_day(operator):
    path = operator(others={3: ["14:00"], 5: ["08:30"]})
    found = design(path)
    period = scenarios.load_period(path, {"roster": found.roster})
    assert scenarios.run_period(period, threads=1).summary["mean"]["unserved"] == 0
    assert any("lengthened or added" in note for note in found.scenario.notes)


def test_the_command_writes_a_roster_that_runs_as_it_is(dialaride, operator, tmp_path):
    path = operator()
    said = dialaride("roster", path, "--threads", 1)
    assert "1 run a day and 2 paid hours. The present one has 1 and 10." in said
    assert "costs 240 less a day" in said
    assert "takes 1 driver and 1 vehicle. The present one takes 1 and 1." in said
    assert "five days a week, it takes 2 drivers, against 2." in said
    assert "designed on 6 days, and these figures are of 2 other days" in said
    assert "Runs on duty against demand" in (tmp_path / "out/report.html").read_text()
    roster = f"roster='{tmp_path / 'out/roster.csv'}'"
    assert "serve 8 of 8" in dialaride(
        "plan",
        path,
        "--set",
        roster,
        "--out",
        "again",
        "--threads",
        1,
    )
    assert "would be overwritten" in dialaride(
        "roster",
        path,
        "--set",
        roster,
        status=2,
    )


def test_too_few_days_and_no_baseline_are_owned_up_to(dialaride, operator):
    said = dialaride("roster", operator(days=2, roster=None), "--threads", 1)
    assert "too few days" in said
    assert "no saving to report" in said


def test_too_few_vehicles_are_owned_up_to(dialaride, operator):
    said = dialaride(
        "roster",
        operator(days=2, others={0: ["08:30"] * 2}),
        "--threads",
        1,
    )
    assert "on 1 of the days" in said


def test_cheap_taxis_leave_no_run(dialaride, operator):
    taxi = 'fleet.taxi={count="unlimited", capacity={seat=4}, cost={per_ride=5}}'
    said = dialaride("roster", operator(days=2), "--set", taxi, "--threads", 1)
    assert "0 runs a day" in said
    assert "taxis take 1, against" in said


@pytest.mark.slow
def test_each_weekday_can_have_runs_of_its_own(operator):
    path = operator(days=9, others={1: ["14:00"], 8: ["14:00"]})
    roster = design(path, {"runs.by": "weekday"}).roster
    assert roster["days"].value_counts().to_dict() == dict.fromkeys(
        ["Mon", "Wed", "Thu", "Fri", "Sat", "Sun"],
        1,
    ) | {"Tue": 2}
    period = scenarios.load_period(path, {"roster": roster})
    assert len(period.scenario("2026-03-03").problem.fleet) == 2


def test_a_long_run_has_the_break_that_the_present_ones_have(operator):
    path = operator(days=2, roster="7,bus,07:00,17:00,09:00,10:00,20")
    (run,) = design(path, {"runs.lengths": [240]}).roster.itertuples()
    assert pd.Timestamp(run.break_earliest) - pd.Timestamp(run.start) == pd.Timedelta(
        hours=2,
    )
    assert run.break_minutes == "20"


def test_runs_lie_within_the_types_shift(operator):
    roster = design(operator(days=2), {"fleet.bus.shift": ["08:00", "10:00"]}).roster
    assert roster[["start", "end"]].to_numpy().tolist() == [["08:00", "10:00"]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"runs.lengths": [4]}, "runs.lengths"),
        ({"runs.lengths": []}, "runs.lengths"),
        ({"runs.step": 0}, "runs.step"),
        ({"runs.by": "month"}, "runs.by"),
        ({"fleet.bus.shift": ["08:00", "09:00"]}, "fleet.bus.shift"),
        ({"fleet.bus.depot": None}, "types with a depot"),
    ],
)
def test_a_bad_setting_is_named(operator, changes, message):
    with pytest.raises(InputError, match=message):
        design(operator(days=2), changes)


def test_ctrl_c_keeps_the_best_roster_so_far(
    dialaride,
    operator,
    tmp_path,
    monkeypatch,
    ctrl_c,
):
    from planner.rostering.moves import Moves

    draw = Moves.draw

    def interrupted(moves):
        signal.raise_signal(signal.SIGINT)
        return draw(moves)

    monkeypatch.setattr(Moves, "draw", interrupted)
    said = dialaride(
        "roster",
        operator(),
        "--threads",
        1,
        "--iterations",
        3000,
        status=130,
    )
    assert "has not been tested" in said
    assert len(pd.read_csv(tmp_path / "out/roster.csv")) == 1


def test_a_study_prices_short_runs_and_goes_on_with_the_same_rosters(
    operator,
    tmp_path,
):
    question = {
        "base": operator(days=2),
        "vary": {"runs.lengths": [[120], [240]]},
        "repeats": 1,
    }
    first = scenarios.study(question, tmp_path / "study", threads=1)
    assert first.means()["cost"].tolist() == pytest.approx([60, 120])
    assert first.differences.query("metric == 'cost'")[
        "base"
    ].tolist() == pytest.approx([300, 300])
    assert first.about_the_days.code is QuestionNote.RUNS_ON_OWN_DAYS
    assert Findings(first).warnings() == [first.about_the_days]
    assert any("runs of 2 hours" in note for note in first.base.notes)
    assert scenarios.study(question, tmp_path / "study", threads=1).reused == 2


def test_a_study_guards_its_rosters_against_formulas_and_reads_them_back(
    operator,
    tmp_path,
):
    path = operator(days=2, roster="")
    path.write_text(path.read_text().replace("[fleet.bus]", '[fleet."=bus"]'))
    question = {"base": path, "vary": {"runs.lengths": [[120], [240]]}, "repeats": 1}
    found = scenarios.study(question, tmp_path / "study", threads=1)
    assert found.means()["cost"].tolist() == pytest.approx([60, 120])
    rosters = pd.concat(map(pd.read_csv, tmp_path.glob("study/**/rosters/*.csv")))
    assert set(rosters["type"]) == {"'=bus"}


def study(path, **design):
    """A ride that the runs cannot carry costs 900."""
    question = {
        "base": path,
        "variants": {"new": {"runs.lengths": [120]}},
        "repeats": 1,
    }
    changes = {"service.unserved_cost": 900, "plan.iterations": 20}
    return scenarios.study(question | design, changes=changes, threads=1)


def days_of(found):
    return [[scenario.day for scenario in case.scenarios] for case in found.cases]


def test_a_study_judges_every_option_on_the_days_that_it_held_out(operator):
    found = study(operator(others={3: ["15:00"], 7: ["15:00"]}))
    assert found.means()["cost"].tolist() == pytest.approx([300, 60 + 900])
    assert days_of(found) == [["2026-03-05", "2026-03-09"]] * 2
    assert found.about_the_days.code is QuestionNote.RUNS_HELD_OUT
    assert found.about_the_days.values == {"designed": 6, "tested": 2}


def test_a_study_of_a_few_days_is_judged_on_the_scenarios_others(operator):
    path = operator(days=4, others={0: ["15:00"]})
    found = study(path, days=["2026-03-03", "2026-03-04"])
    assert found.means()["cost"].tolist() == pytest.approx([300, 60 + 900 / 2])
    assert days_of(found) == [["2026-03-02", "2026-03-05"]] * 2
    assert found.about_the_days.code is QuestionNote.RUNS_ON_OTHER_DAYS


@pytest.fixture
def seeds(monkeypatch):
    """Those of the designs that are made."""
    seeds = []

    def lucky(problems, offers, budget, seed, *_):
        """Each design lasts half an hour longer than the one before."""
        seeds.append(seed)
        return [Shift(0, 480, 570 + 30 * len(seeds))]

    monkeypatch.setattr("planner.rostering.design.design", lucky)
    return seeds


def test_a_savings_interval_covers_how_other_designs_differ(operator, seeds):
    found = design(operator(), {"plan.iterations": 20})
    assert len(set(seeds)) == 4
    assert found.roster["end"].tolist() == ["10:00"]
    gap = found.comparison.table.query("metric == 'cost'").iloc[-1]
    assert gap["difference"] == pytest.approx(60 - 300)
    # Student's t times the standard deviation of 60, 75, 90 and 105.
    assert gap["difference_ci_high"] == pytest.approx(-240 + 3.182 * 19.365, abs=0.1)


def test_a_studys_interval_covers_how_its_repeats_designs_differ(operator, seeds):
    found = study(operator(days=2), repeats=3)
    assert len(set(seeds)) == 3
    gap = found.differences.query("metric == 'cost'").iloc[-1]
    assert gap["difference"] == pytest.approx(75 - 300)
    # Student's interval for the mean of 60, 75 and 90.
    assert gap["ci_high"] - gap["difference"] >= 4.302 * 15 / 3**0.5
    assert found.sources.query("metric == 'cost'")["search"].iloc[-1] == pytest.approx(
        1
    )
