"""A command loses no file of the user's, and leaves none of its own to mislead."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from straight import trips

from scenarios.experiment import jobs
from scenarios.outputs import folder

DATES = ["2026-01-12", "2026-01-13", "2026-01-14"]
SCENARIO = """
network.straight = { kmh = 30 }
requests = { file = "trips.csv", days = "all" }
plan = { iterations = 10, threads = 1 }
simulation.replications = 2
runs = { lengths = [240], step = 120 }
[fleet.van]
count = 2
depot = { lat = 47, lon = 9 }
capacity = { seat = 4 }
cost = { per_hour = 60 }
"""
ONE_DAY = f"--set requests.day={DATES[1]}"


@pytest.fixture
def command(dialaride):
    table = trips(len(DATES), date=DATES)
    table.to_csv("trips.csv", index=False)
    log = table[["date"]].assign(
        request=table["id"],
        vehicle="van-1",
        pickup_time="09:00",
        actual_pickup_time="09:05",
        actual_dropoff_time="09:25",
    )
    log.to_csv("log.csv", index=False)
    Path("s.toml").write_text(SCENARIO)
    Path("study.toml").write_text(
        'base = "s.toml"\nrepeats = 1\nvary."fleet.van.count" = [1]',
    )
    return lambda line, status=0: dialaride(*line.split(), status=status)


def contents(path="."):
    """But for the caches, whose files go by their content."""
    return {
        file.relative_to(path).as_posix(): file.read_bytes()
        for file in Path(path).rglob("*")
        if file.is_file() and not {"cache", "variants", ".dialaride"} & set(file.parts)
    }


@pytest.mark.parametrize(
    "line",
    [
        f"run s.toml {ONE_DAY}",
        "run s.toml",
        f"plan s.toml {ONE_DAY} --start log.csv",
        "compare s.toml log.csv",
        f"front s.toml {ONE_DAY}",
        "study study.toml --threads 1",
        "backtest s.toml log.csv",
        "roster s.toml",
    ],
)
@pytest.mark.slow
def test_each_file_that_a_command_writes_is_safe_once_it_is_changed(
    command,
    monkeypatch,
    line,
):
    command(line)
    command(line)
    written = [name for name in contents("out") if len(Path(name).stem) < 24]
    assert len(written) > 2
    for name in written:
        with Path("out", name).open("ab") as file:
            file.write(b" ")
    before = contents()
    monkeypatch.delattr(jobs.Job, "key")  # no work can be done
    said = command(line, status=2)
    for name in written:
        assert f"{Path('out', name)} has been changed since" in said
    assert contents() == before


@pytest.mark.parametrize("name", ["results.xlsx", "days.csv", "roster.csv"])
def test_a_users_own_file_stops_the_command(command, name):
    Path(name).write_text("mine")
    before = contents()
    assert f"{name} is not known to be dialaride's" in command(
        "roster s.toml --out .",
        status=2,
    )
    assert contents() == before


def test_a_users_file_that_is_not_in_the_way_stays(command):
    Path("results.csv").write_text("mine")
    command("run s.toml --out .")
    command("plan s.toml --out .")
    assert Path("results.csv").read_text() == "mine"


@pytest.mark.parametrize(
    "start",
    ["out", "out/days", f"out/days/{DATES[1]}/manifest.csv"],
)
@pytest.mark.parametrize("days", ["", ONE_DAY])
def test_a_start_is_never_replaced(command, start, days):
    command("plan s.toml")
    before = contents()
    assert "is an input" in command(f"plan s.toml {days} --start {start}", status=2)
    assert contents() == before


def test_a_study_keeps_the_input_of_a_variant_that_fails(command):
    command("study study.toml --threads 1")
    Path("study.toml").write_text(
        'base = "s.toml"\nvariants.x.requests.file = "out/results.csv"',
    )
    assert "is an input" in command("study study.toml", status=2)


def test_nothing_is_left_of_an_earlier_command(command):
    command("run s.toml")
    command(f"plan s.toml {ONE_DAY}")
    command(f"plan s.toml {ONE_DAY} --out fresh")
    assert contents("out").keys() == contents("fresh").keys()
    assert not Path("out/days").exists()


@pytest.mark.slow
def test_what_later_commands_read_outlasts_other_figures(command):
    for line in ("roster s.toml", "backtest s.toml log.csv", "plan s.toml"):
        command(line)
    assert "not what these figures are about" in command("simulate s.toml log.csv")
    plans = contents("out/days")
    assert "not what these figures are about" not in command(
        "compare s.toml out --set plan.seed=1",
    )
    assert contents("out/days") == plans
    assert {"roster.csv", "calibration.toml"} <= contents("out").keys()
    assert not {"summary.csv", "backtest.csv"} & contents("out").keys()


def test_bad_input_leaves_the_earlier_results(command):
    command("run s.toml")
    before = contents()
    command("run s.toml --method tabo", status=2)
    assert contents() == before


def test_after_ctrl_c_the_folder_has_only_new_files(command, monkeypatch):
    command("run s.toml")

    def interrupt(job, progress):
        raise KeyboardInterrupt

    monkeypatch.setattr(jobs.Replay, "run", interrupt)
    command("run s.toml --set fleet.van.cost.fixed=5", status=130)
    assert {Path(name).parts[:2] for name in contents("out")} == {("days", DATES[0])}


def test_a_corrected_table_of_addresses_is_read_and_left(tmp_path):
    (tmp_path / "addresses.csv").write_text("mine")
    out = folder.OutputFolder(
        tmp_path,
        folder.INPUT_TABLES,
        [tmp_path / "addresses.csv"],
    )
    with out.writing("places.csv") as path:
        pd.DataFrame().to_csv(path)
    assert (tmp_path / "addresses.csv").read_text() == "mine"


@pytest.mark.skipif(sys.platform == "win32", reason="it limits the size of files")
@pytest.mark.parametrize(
    ("most_bytes", "name"),
    [(200, "plan.json"), (5000, "results.xlsx")],
)
def test_a_full_disk_gives_the_files_name(command, most_bytes, name):
    line = f"plan s.toml {ONE_DAY}"
    command(f"{line} --out compiled")
    program = (
        "import resource; from scenarios.cli.main import main; "
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({most_bytes}, {most_bytes})); main()"
    )
    ended = subprocess.run(
        [sys.executable, "-B", "-c", program, *line.split()],
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 2
    assert ended.stderr.splitlines()[-1] == f"{Path('out', name)}: File too large"
    assert not any(
        Path(left).name.startswith(".") or left == name for left in contents("out")
    )


def test_a_comparison_beside_its_input_prints_no_sheet_of_another_plan(command):
    command(f"plan s.toml {ONE_DAY} --out .")
    said = command(f"compare s.toml . {ONE_DAY} --out .")
    assert "our new one is not saved" in said
    assert pd.read_csv("comparison.csv")["plan"][0] == Path.cwd().name
    assert not {"van-1", "Manifest"} & set(pd.ExcelFile("results.xlsx").sheet_names)


def test_what_a_command_passes_over_or_clears_away_is_said(command):
    command("plan s.toml")
    manifest = Path(f"out/days/{DATES[0]}/manifest.csv")
    written = manifest.read_bytes()
    assert "has been changed" not in command("check s.toml out")
    manifest.write_bytes(written.replace(b"van-1", b"van-2"))
    assert f"{manifest} has been changed, but" in command("check s.toml out")
    manifest.write_bytes(written)
    assert "the plans of 2 other days" in command(f"plan s.toml {ONE_DAY}")
