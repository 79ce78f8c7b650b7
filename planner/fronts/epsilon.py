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
    affordable = iterations / (_STEP_ITERATIONS * requests)
    steps = int(np.clip(affordable, _FEWEST_STEPS, _MOST_STEPS)) * len(explorers)
    for rounds_left in range(_ROUNDS, 0, -1):
        jobs: list[Job]
        if count == 2:
            caps = (np.arange(steps) + random.random()) / steps
            jobs = [partial(_under_cap, share=share) for share in caps]
        else:
            mixes = random.dirichlet(np.full(count, 0.7), steps)
            jobs = [partial(_by_weights, shares=shares) for shares in mixes]
        # What the middle has found may improve the ends.
        if rounds_left in (1, _ROUNDS // 2):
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
    ranges = np.ptp(_points(explorer), axis=0)
    return np.asarray(np.maximum(ranges, 1e-3 * explorer.magnitudes))


def _resume_best(explorer: Explorer, weights: Floats) -> None:
    weighted = _points(explorer) @ weights
    explorer.resume(int(weighted.argmin()))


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
    expected = 19 * probe.done + 1
    cooler = min(1.0, expected / (_AMPLE * explorer.data.size)) ** 0.5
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
    _resume_best(explorer, weights)
    if explorer.archive.recipe[criterion, VEHICLES] and not warm:
        explorer.engine.search(budget.part(0.8))
        explorer.offer(explorer.engine.best)
    money = explorer.engine.cost_of_a_request(
        explorer.searcher.current,
        money_alone=True,
    )
    first = explorer.engine.cost_of_a_request(explorer.searcher.current)
    hot = _WARM if warm else _HOT
    if first > 10 * money:
        # Another criterion than money: it settles first, and money after it.
        _cool(explorer, budget.part(0.4), 0.1 * hot * first, 0.02 * _COLD * first)
        _resume_best(explorer, weights)
        first = max(money, _AUGMENTATION * rate / explorer.data.size)
    _cool(explorer, budget, hot * first, _COLD * first)


def _under_cap(explorer: Explorer, budget: Budget, share: float) -> None:
    """Minimise the first criterion, with the second at most `share` of the way up its range."""
    points = _points(explorer)
    ranges = _ranges(explorer)
    firsts = points[:, 0]
    seconds = points[:, 1]
    least = seconds.min()
    cap = least + share * np.ptp(seconds)
    # The slope of the front around the cap tells insertions what the second criterion is worth.
    order = np.argsort(seconds)
    around = cap + ranges[1] * np.array([-0.1, 0.1])
    window = np.clip(around, least, least + ranges[1])
    heights = np.interp(window, seconds[order], firsts[order])
    slope = -np.diff(heights)[0] / np.diff(window)[0]
    flattest = 0.02 * ranges[0] / ranges[1]
    steepest = 50 * ranges[0] / ranges[1]
    slope = float(np.clip(slope, flattest, steepest))
    entry = int(np.where(seconds <= cap, firsts, np.inf).argmin())
    price = slope * explorer.weigh(np.array([1.0, slope]))
    explorer.resume(entry)
    spread = price / slope * ranges[0] + price * ranges[1]
    scale = _temperature_scale(explorer, spread)
    constraint = (float(cap), 0.9 * price, 2 * price)
    _cool(
        explorer,
        budget,
        _WARM * scale,
        _COLD * scale,
        constraint,
    )


def _by_weights(explorer: Explorer, budget: Budget, shares: Floats) -> None:
    weights = (shares + _AUGMENTATION) / _ranges(explorer)
    rate = explorer.weigh(weights)
    _resume_best(explorer, weights)
    scale = _temperature_scale(explorer, rate)
    _cool(explorer, budget, _WARM * scale, _COLD * scale)


def _temperature_scale(explorer: Explorer, spread: float) -> float:
    """What one request can change: a criterion may be mostly a constant, such as the direct ride."""
    whole = explorer.engine.cost_of_a_request(explorer.searcher.current)
    money = explorer.engine.cost_of_a_request(
        explorer.searcher.current,
        money_alone=True,
    )
    return min(
        whole,
        money + spread / explorer.data.size,
    )
