"""The non-dominated solutions found so far, which every method of `front` fills from compiled code."""

from collections.abc import Sequence

import numpy as np

from planner.kernel.compiling.jit import compiled, entry
from planner.kernel.compiling.structs import Floats, Ints, Struct
from planner.kernel.tables import data as kernel
from planner.kernel.tables.data import NOWHERE, SCORES, Data, Solution
from planner.model.criteria import INCONVENIENCE

_SCORE_OF = {
    "cost": kernel.MONEY,
    "vehicles": kernel.VEHICLES,
    "drive_time": kernel.DRIVE,
    "delay": kernel.DELAY,
    "mean_ride": kernel.RIDE,  # with the same riders in every plan, both rise with the total
    "excess_ride": kernel.RIDE,
    "dropoff_wait": kernel.DROPOFF_WAIT,
    "pickup_wait": kernel.PICKUP_WAIT,
    "ride_ratio": kernel.RIDE_RATIO,
}
_SAME = 1e-7  # a relative difference that is only rounding


class Archive(Struct):
    """Every method of `front` offers its solutions to this, which keeps the non-dominated ones."""

    # A row for each criterion: its weight on each of the kernel's scores.
    recipe: Floats
    point: Floats  # the criteria of the solution in hand
    size: int
    points: Floats
    successors: Ints  # by entry and node
    prices: Floats  # under which each entry was found, and is to be timed
    # How linked riders' limits were divided; no columns if there are none.
    limits: Floats
    parts: (
        Ints  # the routes of split shifts, which can have scores while they are empty
    )


def new_archive(data: Data, criteria: Sequence[str], capacity: int) -> Archive:
    recipe = np.zeros((len(criteria), SCORES))
    for row, criterion in zip(recipe, criteria, strict=True):
        shares = INCONVENIENCE if criterion == "inconvenience" else {criterion: 1.0}
        for name, share in shares.items():
            row[_SCORE_OF[name]] = share
    limits = 3 * data.size if data.requests["linked"].any() else 0
    return Archive(
        recipe=recipe,
        point=np.zeros(len(criteria)),
        points=np.zeros((capacity, len(criteria))),
        successors=np.zeros((capacity, len(data.nodes)), np.int32),
        prices=np.zeros((capacity, SCORES)),
        limits=np.zeros((capacity, limits)),
        parts=data.vehicle_types["first"][data.vehicle_types["is_split"]],
    )


@compiled
def measure(archive: Archive, scores: Floats) -> None:
    """Add some of a solution's scores to `point`."""
    for criterion in range(len(archive.point)):
        for score in range(SCORES):
            weight = archive.recipe[criterion, score]
            archive.point[criterion] += weight * scores[score]


@compiled
def reset(archive: Archive) -> None:
    for criterion in range(len(archive.point)):
        archive.point[criterion] = 0.0


@entry
def measure_solution(archive: Archive, solution: Solution) -> None:
    reset(archive)
    for index in range(solution.used.size):
        measure(archive, solution.scores[solution.used.items[index]])
    for index in range(len(archive.parts)):
        if solution.routes[archive.parts[index]].rides == 0:
            measure(archive, solution.scores[archive.parts[index]])


@compiled
def _covers(first: Floats, second: Floats) -> bool:
    for criterion in range(len(first)):
        if first[criterion] > second[criterion] + _SAME * abs(second[criterion]):
            return False
    return True


@compiled
def admit(archive: Archive, prices: Floats) -> int:
    """The entry in which to store the solution at `point`; NOWHERE if it is dominated."""
    for index in range(archive.size):
        if _covers(archive.points[index], archive.point):
            return NOWHERE
    slot = NOWHERE
    for index in range(archive.size):
        if _covers(archive.point, archive.points[index]):
            # Vacant, until `thin` closes the gap.
            slot = index
            archive.points[index, 0] = np.inf
        elif archive.points[index, 0] == np.inf:
            slot = index
    if slot == NOWHERE and archive.size < len(archive.points):
        slot = archive.size
        archive.size += 1
    if slot != NOWHERE:
        for criterion in range(len(archive.point)):
            archive.points[slot, criterion] = archive.point[criterion]
        for score in range(SCORES):
            archive.prices[slot, score] = prices[score]
    return slot


@entry
def offer(archive: Archive, data: Data, solution: Solution) -> None:
    """Keep a solution that has just been measured, unless it is dominated."""
    slot = admit(archive, data.prices)
    if slot == NOWHERE:
        return
    for node in range(len(solution.nodes)):
        archive.successors[slot, node] = solution.nodes[node].next
    for request in range(archive.limits.shape[1] // 3):
        pickup = solution.nodes[request]
        dropoff = solution.nodes[data.size + request]
        archive.limits[slot, request] = pickup.opens
        archive.limits[slot, data.size + request] = dropoff.closes
        archive.limits[slot, 2 * data.size + request] = pickup.max_ride


def thin(archives: Sequence[Archive], most: int) -> None:
    """Leave each archive with the same, well spread, `most` of all their entries."""
    import moocore

    entries = [
        (archive, index)
        for archive in archives
        for index in range(archive.size)
        if archive.points[index, 0] < np.inf
    ]
    if not entries:
        return
    points = np.array([archive.points[index] for archive, index in entries])
    best = np.flatnonzero(moocore.is_nondominated(points))
    kept = [entries[index] for index in best[spread(points[best], most)]]
    for name in ("points", "successors", "prices", "limits"):
        rows = np.array([getattr(archive, name)[index] for archive, index in kept])
        for archive in archives:
            getattr(archive, name)[: len(kept)] = rows
    for archive in archives:
        archive.size = len(kept)


def keep_room(archive: Archive) -> None:
    """Thin an archive that is nearly full."""
    if archive.size > 0.8 * len(archive.points):
        thin([archive], len(archive.points) // 2)


def scaled_to_unit(points: Floats) -> Floats:
    """Each criterion from 0, its least among the points, to 1."""
    ranges = np.maximum(np.ptp(points, axis=0), 1e-12)
    return np.asarray((points - points.min(axis=0)) / ranges)


def spread(points: Floats, most: int) -> Ints:
    """Which points remain when the worse of the closest two is dropped, until `most` are left."""
    from scipy.spatial.distance import cdist

    scaled = scaled_to_unit(points)
    worth = -scaled.sum(axis=1)
    worth[points.argmin(axis=0)] = np.inf  # the ends of the front always stay
    distances = cdist(scaled, scaled)
    alive = np.ones(len(points), bool)
    np.fill_diagonal(distances, np.inf)
    nearest = distances.argmin(axis=1)
    for _ in range(len(points) - most):
        to_nearest = distances[np.arange(len(points)), nearest]
        gaps = np.where(
            alive & (worth < np.inf),
            to_nearest,
            np.inf,
        )
        first = int(gaps.argmin())
        gone = min(
            first,
            int(nearest[first]),
            key=worth.__getitem__,
        )
        alive[gone] = False
        distances[:, gone] = np.inf
        bereft = nearest == gone
        nearest[bereft] = distances[bereft].argmin(axis=1)
    return np.flatnonzero(alive)
