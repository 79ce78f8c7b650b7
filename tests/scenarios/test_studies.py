import json

import pandas as pd
import pytest

import scenarios
from network import InputError
from scenarios.experiment import jobs


@pytest.fixture
def calls(monkeypatch):
    """Counts the jobs that run in this process."""
    made = []
    for sort in (jobs.Search, jobs.Replay):
        monkeypatch.setattr(
            sort,
            "run",
            lambda job, progress, run=sort.run: (
                made.append(type(job)) or run(job, progress)
            ),
        )
    return made


def test_a_grid_gives_a_tidy_table_and_paired_differences(dialaride, village, tmp_path):
    dialaride(
        "study",
        village / "study.toml",
        "--threads",
        1,
        "--set",
        "simulation.late_cancel=0",
    )
    results, differences = (
        pd.read_csv(tmp_path / f"out/{name}.csv") for name in ("results", "differences")
    )
    assert list(results)[:4] == [
        "fleet.bus.cost.fixed",
        "simulation.slowdown",
        "metric",
        "planned",
    ]
    assert results.query("metric == 'cost'")["planned"].tolist() == [72, 72, 102, 102]
    # The days differ, but each meets both tariffs, so the difference is known exactly.
    assert differences.query("metric == 'cost'").iloc[2][
        ["difference", "ci_low", "ci_high"]
    ].tolist() == pytest.approx([30] * 3)
    records = [
        json.loads(path.read_text()) for path in (tmp_path / "out/variants").iterdir()
    ]
    record = min(records, key=lambda record: record["seeds"]["plan"])
    assert len({record["seeds"]["plan"] for record in records}) == 4
    assert record["inputs"].keys() == {"scenario.toml", "requests.csv", "travel.csv"}
    assert record["seeds"] == {"plan": 0, "simulation": 0}
    assert "simpy" in record["versions"]


def test_nothing_is_computed_twice_unless_an_input_changed(village, tmp_path, calls):
    def run():
        calls.clear()
        scenarios.study(village / "study.toml", tmp_path / "out", threads=1)
        return calls.count(jobs.Search), calls.count(jobs.Replay)

    assert run() == (8, 16)
    assert run() == (0, 0)
    next((tmp_path / "out/variants").iterdir()).write_text("{")
    assert run() == (0, 1)
    (village / "requests.csv").write_text(
        (village / "requests.csv").read_text().replace("08:05", "08:06"),
    )
    assert run() == (8, 16)


def test_after_ctrl_c_a_study_goes_on_where_it_stopped(village, tmp_path, calls):
    def interrupt(share):
        if calls.count(jobs.Replay) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        scenarios.study(
            village / "study.toml",
            tmp_path / "out",
            threads=1,
            progress=interrupt,
        )
    resumed = scenarios.study(village / "study.toml", tmp_path / "out", threads=1)
    assert len(calls) == 24
    assert resumed.results.equals(
        scenarios.study(village / "study.toml", threads=1).results,
    )


def test_one_failing_variant_does_not_stop_the_rest(dialaride, village, tmp_path):
    variants = (
        '[variants."../x"]\nfleet.bus.count = 3\n[variants.typo]\nservice.max_rid '
        '= 3\n[variants.odd]\nplan.method = "magic"'
    )
    (village / "named.toml").write_text(f'base = "scenario.toml"\n{variants}')
    output = dialaride("study", village / "named.toml", "--threads", 1, status=2)
    assert "Failed: typo" in output
    assert "Failed: odd: unknown method" in output
    assert pd.read_csv(tmp_path / "out/results.csv")["variant"].unique().tolist() == [
        "base",
        "../x",
    ]


@pytest.mark.parametrize(
    ("grid", "cheapest"),
    [
        ("", "the scenario as it is"),
        ('[vary]\n"fleet.bus.count" = [2]', "2 buses"),
    ],
)
def test_a_headline_names_the_unchanged_option(dialaride, village, grid, cheapest):
    dearer = "[variants.dearer]\nfleet.bus.cost.fixed = 500"
    study = village / "named.toml"
    study.write_text(f'base = "scenario.toml"\n{dearer}\n{grid}')
    output = dialaride("study", study, "--threads", 1)
    assert f"The cheapest option is {cheapest}, at" in output


@pytest.mark.slow
def test_the_fewest_vehicles(village, tmp_path):
    # With one seat each, the two riders who leave the hospital together need two buses.
    changes = {"fleet.bus.capacity.seat": 1, "fleet.bus.count": 1}
    result = scenarios.study(
        {"base": village / "scenario.toml", "fewest": {"type": "bus", "on_time": 0.8}},
        changes=changes,
        threads=1,
    )
    assert result.fewest == 2
    scenarios.report(result.base, result, tmp_path / "report.html")
    assert "It takes 2 buses" in (tmp_path / "report.html").read_text()


def test_too_many_variants_are_refused(village):
    with pytest.raises(InputError, match="limit of 1,000"):
        scenarios.study(
            {
                "base": village / "scenario.toml",
                "vary": {"plan.seed": range(10**5), "simulation.seed": range(10**5)},
            },
        )


def test_results_of_other_code_are_not_served(village, tmp_path, calls, monkeypatch):
    for code in ("old", "new"):
        calls.clear()
        monkeypatch.setattr(jobs.version, "code", code.__str__)
        assert (
            scenarios.study(village / "study.toml", tmp_path / "out", threads=1).reused
            == 0
        )
