"""Keys that can have no effect: a study refuses them, and elsewhere they are said."""

import pytest
from villages import SAMPLES

import scenarios
from network import InputError
from scenarios.experiment.jobs import Replay, Search
from scenarios.inputs.notes import IdleNote

ROSTERED = {"roster": "runs.csv", "fleet.bus.count": None, "fleet.bus.shift": None}
QUICK = {"plan.iterations": 20, "plan.threads": 1, "simulation.replications": 5}
BREAK = {"fleet.bus.break": {"duration": 10, "window": ["08:00", "08:30"]}}
FACTORS = {"simulation.travel_factors": [0.8, 1.5]}
BREAKDOWN = {"simulation.breakdown.probability": 1}
# With these changes to the village, this key's value makes no difference.
IDLE = [
    (ROSTERED, "fleet.bus.count", 0),
    (ROSTERED, "fleet.bus.shift", ["09:00", "10:00"]),
    (ROSTERED | BREAK, "fleet.bus.break.duration", 300),
    (ROSTERED, "fleet.bus.depot", "mill"),
    ({"fleet.car": {"count": 0, "capacity": {"seat": 4}}}, "fleet.car.cost.fixed", 9),
    (BREAKDOWN, "simulation.callout", 600),
    (BREAKDOWN | {"simulation.dispatch": "reassign"}, "simulation.effort", 0),
    ({}, "simulation.patience", 0),
    ({"simulation.no_show": 0}, "simulation.no_show_wait", 60),
    ({"simulation.breakdown.probability": 0}, "simulation.breakdown.repair", 5),
    (FACTORS, "simulation.travel_cv", 2),
    (FACTORS, "simulation.travel_cv_decay", 1),
    ({"simulation.travel_cv": 0}, "simulation.travel_cv_decay", 1),
    ({}, "simulation.travel_cv_km", 50),
    ({}, "service.max_walk", 5),
    ({"service.window_factor": 2}, "service.pickup_window", 0),
    ({}, "riders.ambulatory.door", True),
    ({}, "report.days_a_year", 100),
    ({}, "schedule.sheet", "Runs"),
    ({}, "units", "miles"),
    ({}, "name", "Another"),
]


@pytest.fixture
def base(village):
    (village / "runs.csv").write_text(
        "run,start,end,break_earliest,break_latest,break_minutes,depot\n"
        "101,06:00,18:00,11:00,12:00,30,yard\n",
    )
    return village / "scenario.toml"


def study(base, changes=(), **design):
    design = {"base": base, "repeats": 1, **design}
    return scenarios.study(design, changes=QUICK | dict(changes), threads=1)


def simulated_days(base, changes):
    scenario = scenarios.load(base, QUICK | changes)
    return Replay(scenario, Search(scenario).run(None)).run(None).days


@pytest.mark.parametrize(("changes", "key", "value"), IDLE)
def test_a_study_refuses_a_key_that_makes_no_difference(base, changes, key, value):
    changed = simulated_days(base, changes | {key: value})
    assert changed.equals(simulated_days(base, changes))
    with pytest.raises(InputError, match=rf"\[vary\]: {key} can have no effect"):
        study(base, changes, vary={key: [value]})
    with pytest.raises(InputError, match=rf"\[variants.new\]: {key} can have no"):
        study(base, changes, variants={"new": {key: value}})


def test_a_benchmark_files_study_refuses_one_too():
    with pytest.raises(InputError, match="simulation.callout can have no effect"):
        study(SAMPLES / "plain.txt", vary={"simulation.callout": [5, 10]})


@pytest.mark.parametrize(
    ("changes", "design"),
    [
        (
            {},
            {
                "vary": {
                    "simulation.dispatch": ["none", "reassign"],
                    "simulation.callout": [5, 9],
                },
            },
        ),
        (
            {},
            {
                "variants": {
                    "new": {"simulation.dispatch": "reassign", "simulation.callout": 5},
                },
            },
        ),
        ({}, {"variants": {"same": {"simulation.callout": 15}}}),
        ({}, {"variants": {"none": {"fleet.bus.count": 0}}}),
        (ROSTERED, {"variants": {"free": {"roster": None, "fleet.bus.count": 1}}}),
        (ROSTERED, {"variants": {"new": {"runs.step": 60, "fleet.bus.count": 2}}}),
    ],
)
def test_a_key_that_some_variant_reads_or_that_stays_as_it_is_passes(
    base,
    changes,
    design,
):
    assert not study(base, changes, **design).failures


def test_a_key_that_does_not_bind_on_these_days_ties_and_is_named(base):
    changes = {"service.max_ride": {"factor": 3}}
    found = study(
        base,
        changes,
        vary={"service.max_ride.cap": [600, 900], "fleet.bus.cost.fixed": [50, 60]},
        variants={
            "same": {"riders.wheelchair.service": 4},
            "slow": {"simulation.slowdown": 2},
        },
    )
    ties = [note.partition(" changes nothing")[0] for note in found.base.notes]
    assert ties == ["Varying service.max_ride.cap", "The variant same"]


def test_the_fewest_of_a_rostered_type_is_refused_though_no_run_goes_out_at_first(base):
    (base.parent / "runs.csv").write_text("run,start,end,days\n101,06:00,18:00,b\n")
    (base.parent / "requests.csv").write_text(
        "id,pickup,dropoff,pickup_time,service_day\n1,mill,school,08:00,a\n2,mill,school,08:00,b\n",
    )
    with pytest.raises(InputError, match="the roster sets the number of bus"):
        study(base, ROSTERED, fewest={"type": "bus"}, days="all")


def said_to_be_idle(notes):
    idle = [note for note in notes if note.code is IdleNote.NO_EFFECT]
    return [note.values["key"] for note in idle]


@pytest.mark.parametrize(
    ("changes", "keys"),
    [
        ({"roster": "runs.csv"}, ["fleet.bus.count", "fleet.bus.shift"]),
        (ROSTERED | {"fleet.bus.count": 0}, ["fleet.bus.count"]),
        (ROSTERED | {"fleet.car.capacity.seat": 4}, ["fleet.car"]),
        ({"simulation.callout": 5}, ["simulation.callout"]),
        ({"simulation.callout": 5, "simulation.dispatch": "reassign"}, []),
        ({"simulation.callout": 15, "units": "miles", "runs.step": 60}, []),
    ],
)
def test_outside_a_study_an_idle_key_is_said(base, changes, keys):
    assert said_to_be_idle(scenarios.load(base, changes).notes) == keys
    assert said_to_be_idle(scenarios.load_period(base, changes).notes) == keys


def test_a_study_says_only_what_is_idle_in_all_its_variants(base):
    changes = {"simulation.callout": 5, "simulation.patience": 5}
    found = study(base, changes, vary={"simulation.dispatch": ["none", "reassign"]})
    assert said_to_be_idle(found.base.notes) == ["simulation.patience"]


@pytest.mark.parametrize(
    "flags",
    [
        ["--requests", 4],
        ["--operator"],
        ["--from", "trips.csv"],
        ["--from", "trips.csv", "--roster", "runs.csv"],
    ],
)
def test_init_writes_no_idle_key(dialaride, tmp_path, flags):
    (tmp_path / "trips.csv").write_text(
        "id,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon,pickup_time\n"
        "a,49.41,8.69,49.42,8.70,08:00\n",
    )
    (tmp_path / "runs.csv").write_text(
        "run,start,end,break_earliest,break_latest,break_minutes\n"
        "101,06:00,18:00,11:00,12:00,30\n",
    )
    dialaride("init", "new", *flags)
    assert not said_to_be_idle(scenarios.load("new/scenario.toml").notes)
