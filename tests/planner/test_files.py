import json
import math

import pytest
from builders import line, van
from villages import SAMPLES

import planner
from network import InputError


@pytest.mark.parametrize("file", ["plain.txt", "mixed.txt", "matrix.txt", "paired.txt"])
def test_each_benchmark_layout(file):
    triangle = planner.read_benchmark(SAMPLES / file)
    assert planner.solve(triangle, iterations=10).cost == 3 + 4 + 5


@pytest.mark.parametrize(
    "edit",
    [("1 2 ", "1 1 "), ("-1 0 480\n", "-1 0 480\n3 0 0 0 0 0 480\n")],
)
def test_either_header_and_an_end_depot_row_mean_the_same(tmp_path, edit):
    (tmp_path / "copy").write_text((SAMPLES / "plain.txt").read_text().replace(*edit))
    assert (
        planner.read_benchmark(tmp_path / "copy").requests
        == planner.read_benchmark(SAMPLES / "plain.txt").requests
    )


def read_with(details, folder):
    path = folder / "plan.json"
    path.write_text(json.dumps({"routes": [], "details": details}))
    return planner.read_plan(path, planner.Problem([], [van()], line(0)))


def test_details_that_this_release_does_not_know_are_let_through(tmp_path):
    point = {"lateness_price": 0, "cost": 9, "on_time_share": 1, "chosen": True}
    found = {"target": 0.9, "reached": True, "curve": [point], "margin": [1]}
    details = {"method": "lns", "times": 2, "reliability": found}
    planner.write_plan(read_with(details, tmp_path), tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text())["details"] == details


def test_a_tried_plan_with_no_share_on_time_reads_back(tmp_path):
    point = {"lateness_price": 0, "cost": 0, "on_time_share": math.nan, "chosen": True}
    found = {"target": 0.9, "reached": False, "curve": [point]}
    plan = read_with({"reliability": found}, tmp_path)
    assert math.isnan(plan.details["reliability"]["curve"][0]["on_time_share"])


@pytest.mark.parametrize(
    ("details", "place"),
    [
        ({"status": "fine"}, "details.status"),
        ({"promises_not_kept": ["a"]}, "details.promises_not_kept"),
        ({"reliability": {"reached": True, "curve": []}}, "details.reliability.target"),
    ],
)
def test_damaged_details_are_refused_with_their_place(tmp_path, details, place):
    with pytest.raises(InputError, match=f"plan.json, {place}:"):
        read_with(details, tmp_path)
