import json
import subprocess
import sys
import time

import pytest
from builders import one_leg

import scenarios
import sim
from network import InputError
from network.basics.release import installed
from scenarios import version
from scenarios.experiment import workers


@pytest.fixture
def design(village):
    vary = {"plan.seed": [1, 2, 3], "simulation.slowdown": [1.0, 1.4]}
    return {"base": village / "scenario.toml", "vary": vary}


@pytest.fixture
def cluster(tmp_path):
    """Starts a scheduler and so many workers on loopback. Gives its address and the processes."""
    distributed, processes = pytest.importorskip("distributed"), []
    (empty := tmp_path / "empty").mkdir()
    file = tmp_path / "scheduler.json"
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]

    def start(count):
        roles = [
            ["scheduler", "--port", "0"],
            *[["worker", "--no-nanny", "--nthreads", "1"]] * count,
        ]
        for role in roles:
            command = [
                sys.executable,
                "-m",
                "dask",
                *role,
                *local,
                "--scheduler-file",
                file,
            ]
            processes.append(
                subprocess.Popen(command, cwd=empty, stderr=subprocess.DEVNULL),
            )
        with distributed.Client(scheduler_file=file, timeout=120) as client:
            if count:
                client.wait_for_workers(count, timeout=120)
        return json.loads(file.read_text())["address"], processes

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.mark.slow
def test_one_worker_two_and_a_cluster_that_loses_one_agree(
    village,
    tmp_path,
    design,
    cluster,
):
    alone = scenarios.study(design, threads=1).results
    assert scenarios.study(design, threads=2).results.equals(alone)
    address, processes = cluster(2)

    def lose_a_worker(_):
        # Everything is loaded by now, and no worker may need the files.
        if village.exists():
            village.rename(tmp_path / "gone")
            time.sleep(0.05)
            processes[1].kill()

    assert scenarios.study(
        design,
        scheduler=address,
        progress=lose_a_worker,
    ).results.equals(alone)
    assert processes[1].wait(10) != 0


def test_a_replay_on_several_cores_can_follow_a_study(design, monkeypatch):
    monkeypatch.setattr(sim.batches, "_WORTH_WORKERS", 0)
    scenarios.study(design, threads=2)
    assert (
        len(sim.simulate(one_leg(), sim.Conditions(travel_cv=0.1), 50, threads=2).days)
        == 50
    )


def test_a_cluster_without_workers_is_named(dialaride, village, cluster, monkeypatch):
    monkeypatch.setattr(workers, "_WORKER_SECONDS", 0.5)
    said = dialaride(
        "study",
        village / "study.toml",
        "--scheduler",
        cluster(0)[0],
        status=2,
    )
    assert "has had no workers" in said


@pytest.mark.slow
def test_other_code_is_refused_and_a_dead_scheduler_loses_nothing(
    design,
    tmp_path,
    cluster,
):
    address, processes = cluster(1)
    with (
        pytest.MonkeyPatch.context() as patch,
        pytest.raises(InputError, match="Install the same"),
    ):
        patch.setattr(version, "code", lambda: "another")
        scenarios.study(design, scheduler=address)
    with pytest.raises(InputError, match="What was finished is kept"):
        scenarios.study(
            design,
            tmp_path / "out",
            scheduler=address,
            progress=lambda _: processes[0].kill(),
        )
    assert list((tmp_path / "out/variants").iterdir())


def test_the_version_is_shown(dialaride):
    assert f"dialaride {installed()} " in dialaride("--version")
