"""Chevrier et al.'s (2012) individuals, their evaluation and their variation, sections 4.1 to 4.5.

An individual lists, for each vehicle, request numbers that each appear twice: first for the
pickup, then for the drop-off. `genes` holds those lists end to end, and `starts` says where each
vehicle's begins.
"""

import math

from planner.fronts.archive import Archive, admit, measure, reset
from planner.kernel.compiling.jit import compiled, entry
from planner.kernel.compiling.random import Random, below, shuffle, uniform
from planner.kernel.compiling.structs import Floats, Ints, Struct
from planner.kernel.evaluation.feasibility import evaluate
from planner.kernel.evaluation.service import choose_times, score
from planner.kernel.evaluation.trial import Trial, append
from planner.kernel.tables.data import DRIVE, NOWHERE, SCORES, Data, end_of, start_of

_INSERTION_TRIES = 8
_PERTURBATIONS = 3


class Population(Struct):
    """The evolutionary methods keep their individuals here, with the space to vary and score them."""

    data: Data
    trial: Trial
    random: Random
    archive: Archive
    vehicle_types: Ints  # by vehicle
    genes: Ints
    starts: Ints
    scores: Floats  # by individual and vehicle
    points: Floats  # by individual; infinite for one that is infeasible
    route: Ints  # one vehicle's genes, while they are being changed
    length: int
    saved: Ints
    seen: Ints  # by request
    order: Ints  # of vehicles
    crossover: float
    mutation: float
    local_search: float


@compiled
def _read(population: Population, individual: int, vehicle: int) -> None:
    first = population.starts[individual, vehicle]
    population.length = population.starts[individual, vehicle + 1] - first
    for index in range(population.length):
        population.route[index] = population.genes[individual, first + index]


@compiled
def _decode(population: Population, vehicle: int) -> None:
    trial = population.trial
    data = population.data
    trial.size = 0
    append(trial, start_of(data, vehicle))
    for index in range(population.length):
        request = population.route[index]
        append(trial, data.size + request if population.seen[request] else request)
        population.seen[request] = 1 - population.seen[request]
    append(trial, end_of(data, vehicle))


@compiled
def _is_feasible(population: Population, vehicle: int) -> bool:
    """Whether this vehicle can drive `route`. If so, the trial holds its scores."""
    data = population.data
    trial = population.trial
    vehicle_type = population.data.vehicle_types[population.vehicle_types[vehicle]]
    _decode(population, vehicle)
    if population.length:
        if not evaluate(data, data.nodes, vehicle_type, trial):
            return False
        choose_times(data, data.nodes, vehicle_type, trial)
        score(data, data.nodes, vehicle_type, trial)
    return True


@compiled
def _write(population: Population, individual: int, vehicle: int) -> bool:
    """Give the vehicle `route`, if it is feasible."""
    if not _is_feasible(population, vehicle):
        return False
    genes = population.genes[individual]
    starts = population.starts[individual]
    tail = starts[vehicle + 1]
    count = starts[len(starts) - 1] - starts[vehicle + 1]
    growth = population.length - (tail - starts[vehicle])
    if growth > 0:
        for index in range(tail + count - 1, tail - 1, -1):
            genes[index + growth] = genes[index]
    elif growth < 0:
        for index in range(tail, tail + count):
            genes[index + growth] = genes[index]
    for later in range(vehicle + 1, len(starts)):
        starts[later] += growth
    for index in range(population.length):
        genes[starts[vehicle] + index] = population.route[index]
    scores = population.scores[individual, vehicle]
    for index in range(SCORES):
        scores[index] = population.trial.scores[index] if population.length else 0.0
    return True


@compiled
def _leave_out(population: Population, request: int) -> None:
    kept = 0
    for index in range(population.length):
        if population.route[index] != request:
            population.route[kept] = population.route[index]
            kept += 1
    population.length = kept


@compiled
def _vehicle_at(population: Population, individual: int, gene: int) -> int:
    vehicle = 0
    while population.starts[individual, vehicle + 1] <= gene:
        vehicle += 1
    return vehicle


@compiled
def _remove(population: Population, individual: int, request: int) -> bool:
    gene = 0
    while population.genes[individual, gene] != request:
        gene += 1
    vehicle = _vehicle_at(population, individual, gene)
    _read(population, individual, vehicle)
    _leave_out(population, request)
    return _write(population, individual, vehicle)


@compiled
def _add(population: Population, individual: int, vehicle: int, request: int) -> bool:
    """Insert a request at random positions, among those that the windows' order allows."""
    for _ in range(_INSERTION_TRIES):
        _read(population, individual, vehicle)
        _decode(population, vehicle)
        pickup = _random_position(population, request, 0)
        dropoff = _random_position(population, population.data.size + request, pickup)
        for index in range(population.length - 1, pickup - 1, -1):
            shift = 2 if index >= dropoff else 1
            population.route[index + shift] = population.route[index]
        population.route[pickup] = request
        population.route[dropoff + 1] = request
        population.length += 2
        if _write(population, individual, vehicle):
            return True
    return False


@compiled
def _random_position(population: Population, stop: int, first: int) -> int:
    nodes = population.data.nodes
    last = population.length
    for index in range(first, population.length):
        other = nodes[population.trial.slots[index + 1].node]
        if other.opens > nodes[stop].closes:
            last = index
            break
        if other.closes < nodes[stop].opens:
            first = index + 1
    return first + below(population.random, last - first + 1)


@entry
def create(
    population: Population,
    individual: int,
    requests: Ints,
    minimal: int,
) -> bool:
    """Each of the first `minimal` requests gets a vehicle, and the rest join where they can (4.2)."""
    starts = population.starts[individual]
    count = len(population.vehicle_types)
    for vehicle in range(count):
        starts[vehicle + 1] = 0
        for index in range(SCORES):
            population.scores[individual, vehicle, index] = 0.0
    for index in range(len(requests)):
        shuffle(population.random, population.order, count)
        placed = False
        for rank in range(2 * count):
            vehicle = population.order[rank % count]
            wants_new = (index < minimal) == (rank < count)
            is_new = starts[vehicle + 1] == starts[vehicle]
            if not placed and is_new == wants_new:
                placed = _add(population, individual, vehicle, requests[index])
        if not placed:
            return False
    return True


@entry
def adopt(population: Population, individual: int, vehicle: int, genes: Ints) -> None:
    population.length = len(genes)
    for index in range(len(genes)):
        population.route[index] = genes[index]
    _write(population, individual, vehicle)


@entry
def judge(population: Population, individual: int, feasible: bool) -> None:
    """Work out an individual's criteria (4.3), and offer it to the external archive."""
    archive = population.archive
    starts = population.starts[individual]
    reset(archive)
    if not feasible:
        for criterion in range(len(archive.point)):
            population.points[individual, criterion] = math.inf
        return
    for vehicle in range(len(population.vehicle_types)):
        if starts[vehicle + 1] > starts[vehicle]:
            measure(archive, population.scores[individual, vehicle])
    for criterion in range(len(archive.point)):
        population.points[individual, criterion] = archive.point[criterion]
    slot = admit(archive, population.data.prices)
    if slot == NOWHERE:
        return
    for vehicle in range(len(population.vehicle_types)):
        _read(population, individual, vehicle)
        _decode(population, vehicle)
        slots = population.trial.slots
        for position in range(population.trial.size - 1):
            archive.successors[slot, slots[position].node] = slots[position + 1].node


@entry
def breed(population: Population, parents: Ints, children: Ints) -> None:
    """Each pair of parents gives two children (Figure 2)."""
    random = population.random
    for index in range(len(children)):
        child = children[index]
        parent = parents[index]
        mate = parents[(index ^ 1) % len(parents)]
        _copy(population, child, parent)
        feasible = True
        if uniform(random) < population.crossover:
            feasible = _cross(population, child, mate)
        if feasible and uniform(random) < population.mutation:
            if uniform(random) < population.local_search:
                _iterated_local_search(population, child)
            else:
                feasible = _shift(population, child)
        judge(population, child, feasible)


@compiled
def _copy(population: Population, child: int, parent: int) -> None:
    for gene in range(population.genes.shape[1]):
        population.genes[child, gene] = population.genes[parent, gene]
    for vehicle in range(len(population.vehicle_types)):
        population.starts[child, vehicle + 1] = population.starts[parent, vehicle + 1]
        for index in range(SCORES):
            population.scores[child, vehicle, index] = population.scores[
                parent,
                vehicle,
                index,
            ]


@compiled
def _random_vehicle(population: Population, individual: int) -> int:
    """One that is in use."""
    while True:
        vehicle = below(population.random, len(population.vehicle_types))
        if (
            population.starts[individual, vehicle + 1]
            > population.starts[individual, vehicle]
        ):
            return vehicle


@compiled
def _cross(population: Population, child: int, mate: int) -> bool:
    """The requests of one of the mate's routes move to the same vehicle in the child (4.4)."""
    vehicle = _random_vehicle(population, mate)
    _read(population, mate, vehicle)
    _decode(population, vehicle)
    count = 0
    for position in range(1, population.trial.size - 1):
        node = population.trial.slots[position].node
        if node < population.data.size:
            population.saved[count] = node
            count += 1
    for index in range(count):
        if not _remove(population, child, population.saved[index]):
            return False
    placed = 0
    while placed < count and _add(population, child, vehicle, population.saved[placed]):
        placed += 1
    return placed == count


@compiled
def _shift(population: Population, child: int) -> bool:
    """A random request moves to a random route, now and then a new one (4.5)."""
    random = population.random
    count = len(population.vehicle_types)
    gene = below(random, population.starts[child, count])
    request = population.genes[child, gene]
    if uniform(random) < 0.1:
        vehicle = below(random, count)
    else:
        vehicle = _random_vehicle(population, child)
    return _remove(population, child, request) and _add(
        population,
        child,
        vehicle,
        request,
    )


@compiled
def _iterated_local_search(population: Population, child: int) -> None:
    """Hill climbing by 2-opt on one route's driving time, from a few perturbed starts (4.5)."""
    vehicle = _random_vehicle(population, child)
    random = population.random
    for attempt in range(1 + _PERTURBATIONS):
        _read(population, child, vehicle)
        if attempt:
            first = below(random, population.length - 1)
            last = min(first + 1 + below(random, 3), population.length - 1)
            _reverse(population, first, last)
        driving = population.scores[child, vehicle, DRIVE]
        if _is_feasible(population, vehicle) and _climb(population, vehicle) < driving:
            _write(population, child, vehicle)


@compiled
def _climb(population: Population, vehicle: int) -> float:
    nodes = population.data.nodes
    size = population.data.size
    best = population.trial.scores[DRIVE]
    improved = True
    while improved:
        improved = False
        for first in range(population.length - 1):
            for last in range(first + 1, population.length):
                closes = nodes[size + population.route[first]].closes
                if nodes[population.route[last]].opens > closes:
                    break  # this stop, and so any longer stretch, cannot come first
                _reverse(population, first, last)
                feasible = _is_feasible(population, vehicle)
                if feasible and population.trial.scores[DRIVE] < best - 1e-9:
                    best = population.trial.scores[DRIVE]
                    improved = True
                else:
                    _reverse(population, first, last)
    return float(best)


@compiled
def _reverse(population: Population, first: int, last: int) -> None:
    route = population.route
    while first < last:
        route[first], route[last] = route[last], route[first]
        first += 1
        last -= 1
