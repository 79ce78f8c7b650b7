"""The papers' methods beside the papers' figures, and the proofs."""

from typing import Any

from benchmarks.harness import Bench, File, show, solve_file
from planner.methods import Tabu

_SMALL = ("a2", "a3", "a4")


def _run(
    bench: Bench,
    name: str,
    files: list[File],
    method: Any,
    **limits: float,
) -> None:
    # The slowest go first, so that the workers finish together.
    table = bench.save(
        name,
        bench.each(solve_file, [(file, method, limits, 1) for file in files[::-1]]),
    )
    best = (table["gap"] < 0.002).sum()
    proven = (table["status"] == "optimal").sum()
    show(
        name,
        f"mean cost {table['cost'].mean():.2f}, gap {table['gap'].mean():.2f}%; of {len(table)} files "
        f"{table['valid'].sum()} valid, {best} at the best known, {proven} proven; "
        f"{table['seconds'].mean():.1f} s a file, at most {table['seconds'].max():.1f}",
    )
    if len(left := table[table["status"] == "time limit"]):
        show("not proven", left[["file", "cost", "bound"]])


def _a_files(bench: Bench, small: bool, four_depots: bool) -> list[File]:
    return [
        f
        for f in bench.files("cordeau", "a", four_depots)
        if f.path.name.startswith(_SMALL) == small
    ]


def tabu(bench: Bench) -> None:
    for procedure in ("P3", "P2", "P1"):
        _run(
            bench,
            f"tabu-{procedure}",
            bench.files("cordeau-laporte"),
            Tabu(procedure),
        )


def annealing(bench: Bench) -> None:
    _run(bench, "annealing-four-depots", _a_files(bench, True, True), "annealing")
    _run(bench, "annealing-pr", bench.files("cordeau-laporte"), "annealing")


def branch_and_cut(bench: Bench) -> None:
    for name, four_depots in [
        ("branch-and-cut", False),
        ("branch-and-cut-four-depots", True),
    ]:
        _run(
            bench,
            name,
            _a_files(bench, True, four_depots),
            "branch-and-cut",
            time_limit=60,
        )


def exact(bench: Bench) -> None:
    _run(bench, "exact", bench.files("cordeau"), "exact", time_limit=60)


def exact_four_depots(bench: Bench) -> None:
    _run(
        bench,
        "exact-four-depots",
        _a_files(bench, False, True),
        "exact",
        time_limit=600,
    )
