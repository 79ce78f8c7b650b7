"""The method `epsilon`: lexicographic end points, and then the stretch between them.

Two criteria are swept by the augmented ε-constraint (Mavrotas; Chane-Haï et al., section 3.1).
More are swept by weights. Every search starts from the archived solution that suits it best.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from planner.budget import Budget, side_by_side
from planner.fronts.archive import thin
from planner.fronts.explorer import Explorer
from planner.kernel.compiling.structs import Floats
from planner.kernel.tables.data import VEHICLES

_ENDS_SHARE = 0.35
_AUGMENTATION = 1e-4  # the weight of the other criteria at an end point
_ROUNDS = 8
_STEP_ITERATIONS = 40  # for each request
# For each thread and round.
_FEWEST_STEPS = 4
_MOST_STEPS = 12
# Shares of the mean cost of a request.
_HOT = 0.65
_WARM = 0.35
_COLD = 0.1
_AMPLE = 150  # iterations a request; a search with fewer runs cooler

Job = Callable[[Explorer, Budget], None]


def sweep(explorers: Sequence[Explorer], budget: Budget, size: int, seed: int) -> None:
    """Fill the explorers' archives, which all end up the same."""
    archive = explorers[0].archive
    random = np.random.default_rng(seed)
    count = len(archive.point)
    requests = explorers[0].data.size
    ends = [partial(find_end, criterion=index) for index in range(count)]
    ends += [ends[index % count] for index in range(-count % len(explorers))]
    _run(explorers, ends, budget.part(_ENDS_SHARE), size)
    iterations = budget.done * (1 - _ENDS_SHARE) / _ENDS_SHARE / _ROUNDS
    steps = int(
        np.clip(iterations / (_STEP_ITERATIONS * requests), _FEWEST_STEPS, _MOST_STEPS),
    ) * len(explorers)
    for rounds_left in range(_ROUNDS, 0, -1):
        jobs: list[Job]
        if count == 2:
            jobs = [
                partial(_under_cap, share=share)
                for share in (np.arange(steps) + random.random()) / steps
            ]
        else:
            jobs = [
                partial(_by_weights, shares=shares)
                for shares in random.dirichlet(np.full(count, 0.7), steps)
            ]
        if rounds_left in (
            1,
            _ROUNDS // 2,
        ):  # what the middle has found may improve the ends
            jobs += [partial(end, warm=True) for end in ends * 2]
        _run(explorers, jobs, budget.part(1 / rounds_left), size)


def _run(
    explorers: Sequence[Explorer],
    jobs: Sequence[Job],
    budget: Budget,
    size: int,
) -> None:
    def work(index: int, part: Budget) -> None:
        own = jobs[index :: len(explorers)]
        for done, job in enumerate(own):
            if not part.spent:
                job(explorers[index], part.part(1 / (len(own) - done)))

    side_by_side(work, range(len(explorers)), budget)
    thin([explorer.archive for explorer in explorers], size)


def _points(explorer: Explorer) -> Floats:
    thin([explorer.archive], len(explorer.archive.points) // 2)
    return explorer.archive.points[: explorer.archive.size]


def _ranges(explorer: Explorer) -> Floats:
    return np.asarray(
        np.maximum(np.ptp(_points(explorer), axis=0), 1e-3 * explorer.magnitudes),
    )


def _cool(
    explorer: Explorer,
    budget: Budget,
    hot: float,
    cold: float,
    constraint: tuple[float, float, float] = (0.0, 0.0, 0.0),
) -> None:
    """Anneal between two temperatures, or cooler ones if the budget is short for this problem."""
    probe = budget.part(0.05)
    explorer.anneal(probe, cold / 10, cold / 10, constraint)
    cooler = min(1.0, (19 * probe.done + 1) / (_AMPLE * explorer.data.size)) ** 0.5
    explorer.anneal(budget, hot * cooler + 1e-12, cold * cooler + 1e-12, constraint)


def find_end(
    explorer: Explorer,
    budget: Budget,
    criterion: int,
    warm: bool = False,
) -> None:
    """Minimise one criterion, and then the others without giving any of it up."""
    shares = np.full(len(explorer.magnitudes), _AUGMENTATION)
    shares[criterion] = 1.0
    weights = shares / explorer.magnitudes
    rate = explorer.weigh(weights)
    explorer.resume(int((_points(explorer) @ weights).argmin()))
    if explorer.archive.recipe[criterion, VEHICLES] and not warm:
        explorer.engine.search(budget.part(0.8))
        explorer.offer(explorer.engine.best)
    money = explorer.engine.cost_of_a_request(explorer.lane.current, money_alone=True)
    first = explorer.engine.cost_of_a_request(explorer.lane.current)
    hot = _WARM if warm else _HOT
    if (
        first > 10 * money
    ):  # another criterion than money: it settles first, and money after it
        _cool(explorer, budget.part(0.4), 0.1 * hot * first, 0.02 * _COLD * first)
        explorer.resume(int((_points(explorer) @ weights).argmin()))
        first = max(money, _AUGMENTATION * rate / explorer.data.size)
    _cool(explorer, budget, hot * first, _COLD * first)


def _under_cap(explorer: Explorer, budget: Budget, share: float) -> None:
    """Minimise the first criterion, with the second at most `share` of the way up its range."""
    points = _points(explorer)
    ranges = _ranges(explorer)
    cap = points[:, 1].min() + share * np.ptp(points[:, 1])
    # The slope of the front around the cap tells insertions what the second criterion is worth.
    order = np.argsort(points[:, 1])
    window = np.clip(
        cap + ranges[1] * np.array([-0.1, 0.1]),
        points[:, 1].min(),
        points[:, 1].min() + ranges[1],
    )
    slope = (
        -np.diff(np.interp(window, points[order, 1], points[order, 0]))[0]
        / np.diff(window)[0]
    )
    slope = float(
        np.clip(slope, 0.02 * ranges[0] / ranges[1], 50 * ranges[0] / ranges[1]),
    )
    entry = int(np.where(points[:, 1] <= cap, points[:, 0], np.inf).argmin())
    price = slope * explorer.weigh(np.array([1.0, slope]))
    explorer.resume(entry)
    scale = _temperature_scale(explorer, price / slope * ranges[0] + price * ranges[1])
    _cool(
        explorer,
        budget,
        _WARM * scale,
        _COLD * scale,
        (float(cap), 0.9 * price, 2 * price),
    )


def _by_weights(explorer: Explorer, budget: Budget, shares: Floats) -> None:
    weights = (shares + _AUGMENTATION) / _ranges(explorer)
    rate = explorer.weigh(weights)
    explorer.resume(int((_points(explorer) @ weights).argmin()))
    scale = _temperature_scale(explorer, rate)
    _cool(explorer, budget, _WARM * scale, _COLD * scale)


def _temperature_scale(explorer: Explorer, spread: float) -> float:
    """What one request can change: a criterion may be mostly a constant, such as the direct ride."""
    whole = explorer.engine.cost_of_a_request(explorer.lane.current)
    return min(
        whole,
        explorer.engine.cost_of_a_request(explorer.lane.current, money_alone=True)
        + spread / explorer.data.size,
    )
