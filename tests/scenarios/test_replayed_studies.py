"""Studies with `replay`, on a day that can be worked out on paper.

The van leaves the yard at 07:50, and is paid 1 a minute. It drives 10 minutes to pick up `a` at
08:00, 20 to the clinic, picks up `b` there at 08:30, and drives 20 and then 10 minutes home: 70
minutes. Each may be picked up 10 minutes late. If drives take f times as long, `b` is late for f
above 5/3 and `a` for f above 2, and from f = 4/3 on the day costs 60 f.
"""

import json
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import planner
import scenarios
from network import InputError
from scenarios.experiment import jobs
from scenarios.outputs.pages.stress import StressFindings
from scenarios.questions.study.notes import ReplayFault, StudyNote

SCENARIO = """
format = 1
network.matrix = "travel.csv"
requests.file = "requests.csv"
service = { pickup_window = 10, max_ride = { factor = 1.4 } }
riders.ambulatory = { service = 0 }
plan.iterations = 20

[fleet.van]
count = 1
depot = "yard"
capacity = { seat = 2 }
cost = { per_hour = 60 }

[simulation]
replications = 2
travel_cv = 0
day_cv = 0
service_cv = 0
no_show = 0
late_cancel = 0
"""
TRAVEL = """from,to,minutes,km
yard,home,10,5
home,yard,10,5
home,clinic,20,10
clinic,home,20,10
yard,clinic,30,15
clinic,yard,30,15
"""
REQUESTS = """id,pickup,dropoff,pickup_time
a,home,clinic,08:00
b,clinic,home,08:30
"""
SCHEDULE = """request,vehicle,pickup_time
a,van-1,08:00
b,van-1,08:30
"""
STOPS = [
    {"kind": "start", "time": 470},
    {"kind": "pickup", "request": "a", "time": 480},
    {"kind": "dropoff", "request": "a", "time": 500},
    {"kind": "pickup", "request": "b", "time": 510},
    {"kind": "dropoff", "request": "b", "time": 530},
    {"kind": "end", "time": 540},
]
PLAN = {"routes": [{"vehicle": "van-1", "stops": STOPS}]}
NOISE = {
    "simulation.travel_cv": 0.6,
    "simulation.no_show": 0.1,
    "simulation.replications": 30,
}


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("scenario.toml").write_text(SCENARIO)
    Path("travel.csv").write_text(TRAVEL)
    Path("requests.csv").write_text(REQUESTS)
    Path("schedule.csv").write_text(SCHEDULE)
    Path("plan.json").write_text(json.dumps(PLAN))


def replayed(vary, changes=None, as_is=False, **keys):
    design = {"base": "scenario.toml", "replay": "plan.json", "vary": vary, **keys}
    return scenarios.study(design, changes=changes, threads=1, as_is=as_is)


def means(found, metric):
    return found.means([metric])[metric].tolist()


def codes(error):
    return [fault.code for fault in error.value.faults]


def given_plan():
    return planner.read_plan("plan.json", scenarios.load("scenario.toml").problem)


@pytest.mark.parametrize(
    "given",
    [
        lambda: "plan.json",
        lambda: Path(),
        lambda: "schedule.csv",
        lambda: pd.read_csv("schedule.csv"),
        given_plan,
    ],
    ids=["file", "folder", "schedule", "table", "object"],
)
def test_every_option_replays_the_same_plan_and_none_searches(given, monkeypatch):
    monkeypatch.setattr(jobs.Search, "run", lambda *_: pytest.fail("a search ran"))
    found = replayed({"network.congestion": [1, 1.5, 1.8, 2.5]}, replay=given())
    # A schedule that was completed anew for a jam would pull out sooner, and have `a` on time.
    assert means(found, "kept_share") == [1, 1, 0.5, 0]
    assert means(found, "cost") == pytest.approx([70, 90, 108, 150])
    assert found.verdicts["verdict"].tolist() == ["holds", "holds", "below", "below"]


def test_a_jam_loosens_no_ride_limit_unless_the_standard_changes():
    found = replayed(
        {"network.congestion": [1.5], "service.max_ride.factor": [1.4, 1.6]},
    )
    # Rides of 30 minutes, against 1.4 and 1.6 times the 20 that were planned.
    assert means(found, "ride_over_limit_share") == [1, 0]


def test_slower_parking_loosens_no_ride_limit():
    # A ride of 20 + 9 minutes is over 1.4 * 20, though not over 1.4 * 29.
    found = replayed({"service.stop_time": [7, 9]})
    assert means(found, "ride_over_limit_share") == [0, 1]


def test_a_jam_widens_no_window_that_goes_by_the_direct_time():
    found = replayed({"network.congestion": [1.8], "service.window_factor": [0.5, 0.8]})
    # `b` is 14 minutes late, against 10 and 16. Half the jammed direct time would be 18.
    assert means(found, "kept_share") == [0.5, 1]


def with_two_days():
    Path("requests.csv").write_text(
        "id,date,pickup,dropoff,pickup_time\n"
        "a,2026-03-16,home,clinic,08:00\n"
        "b,2026-03-16,clinic,home,08:30\n"
        "c,2026-03-17,home,clinic,08:00\n",
    )
    Path("schedule.csv").write_text(
        "request,date,vehicle,pickup_time\n"
        "a,2026-03-16,van-1,08:00\n"
        "b,2026-03-16,van-1,08:30\n"
        "c,2026-03-17,van-1,08:00\n",
    )


def test_each_day_of_a_period_replays_its_own_plan():
    with_two_days()
    found = replayed({"network.congestion": [1.8]}, replay="schedule.csv", days="all")
    assert means(found, "kept_share") == pytest.approx([2 / 3])
    # One day loses a ride and the other none, which two days cannot tell from chance.
    assert "seems to lose most with congestion 1.8" in StressFindings(found).answer()


@pytest.mark.parametrize("days", [{}, {"requests.days": "all"}], ids=["day", "period"])
def test_the_unchanged_option_is_what_simulate_gives(dialaride, days):
    if days:
        with_two_days()
    changes = NOISE | days
    flags = [f"--set={key}={value}" for key, value in changes.items()]
    dialaride("simulate", "scenario.toml", "schedule.csv", "--threads", 1, *flags)
    found = replayed({"simulation.slowdown": [1]}, changes, replay="schedule.csv")
    simulated = pd.read_csv("out/summary.csv")
    for column in ("mean", "ci_low", "ci_high"):
        assert found.results[column].tolist() == pytest.approx(
            simulated[column].tolist(),
            abs=1e-3,
            nan_ok=True,
        )


def test_repeats_are_further_simulated_days():
    vary = {"simulation.slowdown": [1.2]}
    twice = replayed(vary, NOISE, repeats=2)
    longer = replayed(vary, NOISE | {"simulation.replications": 60})
    assert twice.results.equals(longer.results)


def test_a_cancelled_ride_that_the_schedule_had_is_in_every_option():
    Path("requests.csv").write_text(
        "id,pickup,dropoff,pickup_time,status\n"
        "a,home,clinic,08:00,completed\n"
        "b,clinic,home,08:30,cancelled\n",
    )
    found = replayed({"network.congestion": [1, 2.5]}, replay="schedule.csv")
    assert means(found, "cancelled") == [1, 1]
    assert means(found, "kept_share") == [1, 0]


def test_assumptions_are_ranked_by_what_each_does_alone():
    found = replayed(
        {"simulation.slowdown": [1.2, 1.8], "fleet.van.cost.per_hour": [180]},
        variants={"gridlock": {"network.congestion": 2.5}},
    )
    ranking = found.ranking.set_index(["metric", "rank"]).sort_index()
    punctuality = ranking.loc["kept_share"]
    assert punctuality["assumption"].unique().tolist() == [
        "gridlock",
        "simulation.slowdown",
        "fleet.van.cost.per_hour",
    ]
    assert punctuality["difference"].tolist() == pytest.approx([-1, 0, -0.5, 0])
    # At 1.2 the van still waits for `b`, and then takes 36 minutes in place of 30.
    cost = ranking.loc["cost"]
    assert cost["difference"].tolist() == pytest.approx([140, 80, 6, 38])
    assert cost["ci_low"].tolist() == pytest.approx([140, 80, 6, 38])


def test_two_harmless_assumptions_may_break_the_plan_together():
    found = replayed({"network.congestion": [1, 1.4], "simulation.slowdown": [1, 1.4]})
    (both,) = found.stress.below_only_together()
    assert list(both.variant.changes.values()) == [1.4, 1.4]
    assert any(
        both.variant.title in sentence
        for sentence in StressFindings(found).conclusions()
    )


def test_an_interval_that_has_the_target_within_it_is_too_close_to_call():
    vary = {"simulation.slowdown": [1.67]}  # so that `b` is late about every other day
    changes = {"simulation.travel_cv": 0.03, "simulation.replications": 40}
    verdicts = [
        replayed(vary, changes, target=target).verdicts["verdict"].item()
        for target in (0.5, 0.75, 1)
    ]
    assert verdicts == ["holds", "too close to call", "below"]


def test_the_target_is_the_studys_or_the_plans_or_the_scenarios():
    vary = {"simulation.slowdown": [1]}
    aim = {"plan.reliability": 0.8}
    details = {"reliability": {"target": 0.7, "reached": True}}
    reliable = replace(given_plan(), details=details)
    assert replayed(vary, aim, replay=reliable, target=0.6).target == 0.6
    assert replayed(vary, aim, replay=reliable).target == 0.7
    assert replayed(vary, aim).target == 0.8
    assert replayed(vary).target == 0.9


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"vary": {"plan.reliability": [0.9]}}, ReplayFault.NO_EFFECT),
        ({"variants": {"short": {"runs.lengths": [240]}}}, ReplayFault.NO_EFFECT),
        ({"fewest": {"type": "van"}}, ReplayFault.NO_EFFECT),
        ({"days": 3}, ReplayFault.OTHER_DEMAND),
        ({"days": "all", "replay": 3}, ReplayFault.NO_SOURCE),
        ({"days": "all", "replay": None, "target": 0.9}, ReplayFault.NEEDS_REPLAY),
    ],
)
def test_what_a_replay_cannot_answer_is_refused(keys, code):
    with pytest.raises(InputError) as error:
        replayed(**{"vary": {}} | keys)
    assert codes(error) == [code]


def test_an_option_in_which_the_plan_makes_no_sense_fails_alone():
    Path("more.csv").write_text(REQUESTS + "c,home,clinic,10:00\n")
    Path("moved.csv").write_text(REQUESTS.replace("08:30", "08:25"))
    variants = {
        "no_van": {"fleet.van.count": 0},
        "early_close": {"fleet.van.shift": ["06:00", "08:45"]},
        "more": {"requests.file": "more.csv"},
        "fewer": {"requests.where": {"id": "a"}},
        "moved": {"requests.file": "moved.csv"},
    }
    found = replayed({}, variants=variants)
    assert {name: cause.code for name, cause in found.failures.items()} == {
        "no_van": ReplayFault.CANNOT_FOLLOW,
        "early_close": ReplayFault.BROKEN_RULES,
        "more": ReplayFault.NEW_REQUESTS,
        "fewer": ReplayFault.LOST_REQUESTS,
        "moved": ReplayFault.CHANGED_REQUESTS,
    }
    assert means(found, "cost") == pytest.approx([70])
    scenarios.report(found.base, found, "report.html")
    assert found.failures["more"] in Path("report.html").read_text(encoding="utf-8")


def test_a_plan_that_breaks_a_rule_needs_as_is_and_a_schedule_does_not():
    vary = {"simulation.slowdown": [1.8]}
    early_close = {"fleet.van.shift": ["06:00", "08:45"]}
    with pytest.raises(InputError) as error:
        replayed(vary, early_close)
    assert codes(error) == [ReplayFault.BROKEN_RULES]
    assert means(replayed(vary, early_close, as_is=True), "kept_share") == [0.5]
    found = replayed(vary, early_close, replay="schedule.csv")
    assert means(found, "kept_share") == [0.5]


def write_study(replay):
    Path("studies").mkdir()
    Path("studies/jam.toml").write_text(
        f'base = "../scenario.toml"\nreplay = "../{replay}"\n'
        '[vary]\n"network.congestion" = [1.5, 1.8]\n',
    )
    return "studies/jam.toml"


def test_the_page_the_terminal_and_the_workbook_say_where_the_plan_breaks(dialaride):
    said = dialaride("study", write_study("plan.json"), "--threads", 1)
    page = Path("out/report.html").read_text(encoding="utf-8")
    book = openpyxl.load_workbook("out/results.xlsx")
    read_me = " ".join(cell.value for cell in book["Read me"]["A"])
    for text in (" ".join(said.split()), page, read_me):
        assert "congestion 1.8, which leaves 50.0%" in text
        assert "falls below the target with congestion 1.8" in text
        assert "worth choosing" not in text.lower()
        assert "foreknowledge" not in text
    options = [row[:3] for row in book["Options"].values][1:]
    assert options == [("congestion 1.5", "holds", 1), ("congestion 1.8", "below", 0.5)]
    assert pd.read_csv("out/verdicts.csv")["verdict"].tolist() == ["holds", "below"]
    cost = pd.read_csv("out/ranking.csv").query("metric == 'cost'")
    assert cost["difference"].tolist() == pytest.approx([20, 38])


def test_the_output_folder_never_clears_away_what_is_replayed(dialaride):
    dialaride("simulate", "scenario.toml", "plan.json", "--threads", 1)
    schedule = Path("out/rides.csv").read_bytes()
    dialaride("study", write_study("out/rides.csv"), "--threads", 1)
    assert Path("out/rides.csv").read_bytes() == schedule
    assert not Path("out/summary.csv").exists()


@pytest.mark.parametrize(
    ("vary", "changes", "foreseen"),
    [
        ({"network.congestion": [1.2]}, {}, ["network.congestion"]),
        ({"network.congestion": [1]}, {}, []),
        ({"simulation.slowdown": [1.2]}, {}, []),
        (
            {"simulation.slowdown": [1.2], "simulation.early_dropoff": [True]},
            {"plan.reliability": 0.9},
            ["simulation.slowdown"],
        ),
    ],
)
def test_a_study_that_plans_for_a_disturbance_says_so(vary, changes, foreseen):
    found = replayed(vary, changes, replay=None, repeats=1)
    notes = [note for note in found.base.notes if note.code is StudyNote.FOREKNOWLEDGE]
    assert [note.values["keys"] for note in notes] == foreseen


def test_foreknowledge_is_told_once_and_above_the_answer():
    found = replayed({"network.congestion": [1.2]}, replay=None, repeats=1)
    scenarios.report(found.base, found, "report.html")
    page = Path("report.html").read_text(encoding="utf-8")
    above, below = page.split('class="answer"')
    assert (above.count("foreknowledge"), below.count("foreknowledge")) == (1, 0)
