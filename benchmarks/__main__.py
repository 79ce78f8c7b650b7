"""python -m benchmarks DATA [NAME ...]"""

import argparse
import sys
from pathlib import Path

from benchmarks import (
    addresses,
    backtests,
    beside,
    cities,
    days,
    dispatch,
    electric,
    exports,
    fronts,
    limits,
    methods,
    on_demand,
    periods,
    planning,
    rivals,
    roads,
    rosters,
    rules,
    traffic,
    transit,
)
from benchmarks.harness import Bench

BENCHMARKS = [
    planning.quality,
    planning.convergence,
    electric.electric,
    electric.winter,
    rivals.rivals,
    rivals.rivals_with_ride_limits,
    rivals.rivals_on_a_real_day,
    roads.lawful,
    addresses.addresses,
    exports.large_export,
    rules.roster,
    rules.promises,
    beside.pace,
    beside.gaps,
    beside.clock,
    beside.real_day,
    cities.matrices,
    traffic.hourly_drives,
    traffic.known_speeds,
    traffic.hourly_pace,
    traffic.hourly_matrices,
    cities.main_job,
    cities.start_up,
    cities.threads,
    cities.size,
    cities.workbook,
    limits.limits,
    methods.tabu,
    methods.annealing,
    methods.branch_and_cut,
    methods.exact,
    methods.exact_four_depots,
    fronts.fronts,
    fronts.quality_models,
    fronts.tabu_at_length,
    fronts.large_front,
    fronts.evolution,
    fronts.round_trips,
    periods.month,
    periods.equal_service,
    periods.year,
    backtests.backtest,
    rosters.designed_runs,
    days.replay_speed,
    days.reliability,
    days.reliability_on_one_thread,
    days.reliability_at_length,
    days.study_twice,
    days.calibration,
    dispatch.same_day,
    dispatch.dispatchers,
    dispatch.from_now,
    on_demand.pooling,
    on_demand.idle_vans,
    transit.bus_times,
]


def main() -> None:
    named = {
        benchmark.__name__.replace("_", "-"): benchmark for benchmark in BENCHMARKS
    }
    parser = argparse.ArgumentParser(
        description="Measure dialaride. See docs/benchmarks.md.",
    )
    parser.add_argument(
        "data",
        type=Path,
        help="the folder of benchmark files, maps and examples",
    )
    parser.add_argument(
        "names",
        nargs="*",
        help=f"by default all of: {', '.join(named)}",
    )
    parser.add_argument(
        "--jobs",
        type=int,
        default=1,
        help="single-threaded runs side by side",
    )
    parser.add_argument("--out", type=Path, default=Path("out/benchmarks"))
    parser.add_argument(
        "--rival-python",
        default=sys.executable,
        help="one that has the rivals",
    )
    parser.add_argument(
        "--beside",
        type=Path,
        help="another checkout, for pace, gaps, clock and real-day",
    )
    given = parser.parse_args()
    if unknown := set(given.names) - set(named):
        parser.error(f"no benchmark {', '.join(sorted(unknown))}")
    bench = Bench(
        given.data.resolve(),
        given.jobs,
        given.out.resolve(),
        given.rival_python,
        given.beside,
    )
    for name in given.names or named:
        named[name](bench)


if __name__ == "__main__":
    main()
