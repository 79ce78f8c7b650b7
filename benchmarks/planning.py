"""The default method on the published files."""

import pandas as pd

from benchmarks.harness import Bench, File, show, solve_file


def planned(
    bench: Bench,
    name: str,
    files: list[File],
    seconds: float | None,
    seeds: int,
) -> pd.DataFrame:
    cases = [
        (f, "lns", {"time_limit": seconds or f.seconds}, seed)
        for seed in range(1, seeds + 1)
        for f in files
    ]
    table = bench.save(name, bench.each(solve_file, cases))
    vehicles = table["vehicles"].sum() / seeds
    show(
        name,
        (
            f"mean gap {table['gap'].mean():.3f}%, {vehicles:.1f} vehicles, "
            f"{table['valid'].sum()} of {len(table)} valid and complete"
        ),
    )
    return table


def quality(bench: Bench) -> None:
    planned(bench, "ab-2s", bench.files("cordeau"), 2, 3)
    planned(bench, "four-depots-2s", bench.files("cordeau", four_depots=True), 2, 3)
    planned(bench, "pr-10s", bench.files("cordeau-laporte"), 10, 3)
    planned(bench, "malheiros-20s", bench.files("malheiros", four_depots=True), 20, 1)
    for folder in ("sartori-buriol", "li-lim"):
        planned(bench, folder, bench.files(folder), None, 3)


def convergence(bench: Bench) -> None:
    for seconds in (0.3, 1, 3, 60):
        planned(bench, f"pr-{seconds}s", bench.files("cordeau-laporte"), seconds, 1)
