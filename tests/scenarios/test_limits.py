"""Small inputs that stand for very large ones are refused before they are unfolded."""

import pytest
from villages import faults

import scenarios
from network import InputError
from scenarios.inputs import scaling
from scenarios.inputs.period import Period

TOO_DEEP = "deeper than the limit of 20 levels"
DEEP_KEY = ".".join(["a"] * 3000)
DEEP_LINES = {
    "dotted key": f"{DEEP_KEY} = [1]",
    "quoted parts": " . ".join(['"a b"', "'c'"] * 1500) + " = [1]",
    "key in quotes": f'"{DEEP_KEY}" = [1]',
    "header": f"[{DEEP_KEY}]",
    "lists": "a = " + "[" * 3000 + "]" * 3000,
    "tables": "a = " + "{ a.a.a.a.a.a.a.a = " * 150 + "1" + " }" * 150,
}


@pytest.mark.parametrize("form", DEEP_LINES)
@pytest.mark.parametrize(
    ("command", "file"),
    [("run", "scenario.toml"), ("study", "study.toml")],
)
def test_a_file_that_is_nested_too_deeply(dialaride, village, command, file, form):
    path = village / file
    path.write_text(f"{path.read_text()}{DEEP_LINES[form]}\n")
    assert f"{file}: keys or lists" in dialaride(command, path, status=2)


@pytest.mark.parametrize("form", ["dotted key", "lists", "tables"])
def test_a_change_that_is_nested_too_deeply(dialaride, village, form):
    scenario = village / "scenario.toml"
    said = dialaride("run", scenario, "--set", DEEP_LINES[form], status=2)
    assert TOO_DEEP in " ".join(said.split())


def test_a_mapping_that_is_nested_too_deeply(village):
    vary = {"a": [1]}
    for _ in range(3000):
        vary = {"a": vary}
    with pytest.raises(InputError, match=TOO_DEEP):
        scenarios.study({"base": village / "scenario.toml", "vary": vary})


def test_a_scale_past_the_limit_copies_no_rider(village, monkeypatch):
    monkeypatch.delattr(scaling, "_copy")
    rows = [f"{number},mill,school,08:00" for number in range(2501)]
    table = "\n".join(["id,pickup,dropoff,pickup_time", *rows])
    assert "requests.scale = 20 makes 50,020 requests" in faults(
        village,
        table,
        requests__scale=20,
    )


LABELS = [f"day {number}" for number in range(400)]
MANY_VARIANTS = {"vary": {"fleet.bus.cost.fixed": list(range(1000))}, "repeats": 100}


@pytest.mark.parametrize(
    ("design", "changes", "plans"),
    [
        (MANY_VARIANTS | {"days": "all"}, {}, "40,000,000"),
        (MANY_VARIANTS | {"days": LABELS[:2]}, {}, "200,000"),
        (MANY_VARIANTS, {"requests.days": "all"}, "40,000,000"),
        ({"fewest": {"type": "bus"}, "days": "all", "repeats": 10}, {}, "64,000"),
    ],
)
def test_a_study_of_too_many_plans_builds_no_day(
    village,
    monkeypatch,
    design,
    changes,
    plans,
):
    monkeypatch.delattr(Period, "scenario")
    rows = [f"a,mill,school,08:00,{label}" for label in LABELS]
    table = "\n".join(["id,pickup,dropoff,pickup_time,service_day", *rows])
    (village / "requests.csv").write_text(table)
    with pytest.raises(InputError, match=f"needs {plans} plans.*limit of 50,000"):
        scenarios.study({"base": village / "scenario.toml", **design}, changes=changes)


def test_generated_days_count_towards_a_studys_plans(town):
    base = {
        "network": town,
        "requests": {"generate": {"count": 2}},
        "fleet": {"bus": {"count": 1, "capacity": {"seat": 4}}},
    }
    with pytest.raises(InputError, match="needs 40,000,000 plans"):
        scenarios.study({"base": base, "days": 400, **MANY_VARIANTS})
