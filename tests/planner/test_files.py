import pytest
from villages import SAMPLES

import planner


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
