"""One search by whichever checkout is on the path: python frozen.py FILE SECONDS SEED

It uses the first release's names alone, so that any two commits can be given the same problem.
"""

import json
import pickle
import sys
from pathlib import Path

import network
import planner
from planner.budget import Budget
from planner.solving import start_engine


def freeze(problem: planner.Problem, path: Path) -> None:
    """Keep a problem as plain values, without its roads."""
    requests = [
        (
            r.id,
            *(
                (s.place, s.earliest, s.latest, s.service)
                for s in (r.pickup, r.dropoff)
            ),
            dict(r.uses),
            r.max_ride,
            r.rider,
        )
        for r in problem.requests
    ]
    fleet = [
        (
            k.name,
            k.count,
            dict(k.capacity),
            k.depot,
            k.end_depot,
            k.shift,
            k.max_duration,
            k.break_ and (k.break_.duration, k.break_.window, k.break_.after_start),
            (k.cost.fixed, k.cost.per_hour, k.cost.per_km, k.cost.per_ride),
        )
        for k in problem.fleet
    ]
    travel = problem.travel
    times = (
        travel.minutes.copy(),
        travel.km.copy(),
        travel.congestion.starts,
        travel.congestion.factors,
    )
    path.write_bytes(pickle.dumps((requests, fleet, times, dict(problem.substitutes))))


def counted_search(
    problem: planner.Problem,
    seconds: float,
    seed: int,
) -> tuple[planner.Plan, int]:
    engine = start_engine(problem, seed, 1, Budget())
    budget = Budget(seconds)
    engine.search(budget)
    return engine.plan(), budget.done


def _thaw(path: Path) -> planner.Problem:
    requests, fleet, times, substitutes = pickle.loads(path.read_bytes())
    return planner.Problem(
        [
            planner.Request(name, planner.Stop(*a), planner.Stop(*b), *more)
            for name, a, b, *more in requests
        ],
        [
            planner.VehicleType(
                *basics,
                shift=shift,
                max_duration=max_duration,
                break_=rest and planner.Break(*rest),
                cost=planner.Cost(*prices),
            )
            for *basics, shift, max_duration, rest, prices in fleet
        ],
        network.TravelTimes(*times[:2], congestion=network.Congestion(*times[2:])),
        substitutes,
    )


if __name__ == "__main__":
    path = Path(sys.argv[1])
    seconds = float(sys.argv[2])
    seed = int(sys.argv[3])
    problem = _thaw(path) if path.suffix == ".pickle" else planner.read_benchmark(path)
    planner.solve(problem, iterations=300, threads=1)
    plan, iterations = counted_search(problem, seconds, seed)
    print(
        json.dumps(
            {
                "cost": plan.cost,
                "unserved": len(plan.unserved),
                "iterations": iterations,
            },
        ),
    )
