"""The evolutionary loop of Chevrier, Liefooghe, Jourdan and Dhaenens (2012), Figure 1."""

from collections.abc import Callable
from functools import partial

import numpy as np

from network import InputError
from planner.budget import Budget
from planner.fronts import selection
from planner.fronts.archive import Archive, keep_room, new_archive
from planner.fronts.explorer import Explorer
from planner.fronts.variation import Population, adopt, breed, create, judge
from planner.kernel.compiling.jit import prepare
from planner.kernel.compiling.random import seeded
from planner.kernel.compiling.structs import Floats, Ints
from planner.kernel.evaluation.trial import new_trial
from planner.kernel.tables.data import SCORES, Data
from planner.kernel.tables.penalties import cost_ceiling
from planner.kernel.workspace import sequences
from planner.lns.loop import anneal
from planner.methods import Evolution

_MOST_SCORES = 100_000_000
_CREATION_SHARE = 0.2  # of the budget, at most


def search(
    explorer: Explorer,
    criteria: list[str],
    method: Evolution,
    budget: Budget,
    seed: int,
) -> Archive:
    """An iteration is one child."""
    random = np.random.default_rng(seed)
    size = method.population
    rules: dict[str, Callable[[Floats, int], tuple[Ints, Floats]]] = {
        "nsga2": selection.nsga2,
        "spea2": selection.spea2,
        "ibea": partial(selection.ibea, scaling=method.scaling),
    }
    survive = rules[method.selection]
    workspace = explorer.workspace.fork()
    # Schedules weigh the criteria alike, for their size.
    workspace.set_prices(explorer.prices(1 / explorer.magnitudes))
    archive = new_archive(workspace.data, criteria, len(explorer.archive.points) + size)
    population = _new_population(workspace.data, archive, method, seed)
    everyone = np.arange(2 * size)
    with budget.paused():
        prepare(breed, population, everyone, everyone)
        prepare(create, population, 0, everyone, 0)
        prepare(adopt, population, 0, 0, everyone)
    members = _populate(
        population,
        explorer,
        size,
        random,
        budget.part(_CREATION_SHARE),
    )
    while not budget.spent:
        members = members[population.points[members, 0] < np.inf]
        survivors, fitness = survive(population.points[members], size)
        members = members[survivors]
        rivals = random.integers(len(survivors), size=(2, size))
        winners = np.where(fitness[rivals[0]] <= fitness[rivals[1]], *rivals)
        parents = members[winners]
        children = np.setdiff1d(everyone, members)[:size]
        breed(population, parents, children)
        members = np.concatenate([members, children])
        keep_room(archive)
        budget.spend(size)
    return archive


def _new_population(
    data: Data,
    archive: Archive,
    method: Evolution,
    seed: int,
) -> Population:
    vehicle_types = np.repeat(
        np.arange(len(data.vehicle_types)),
        data.vehicle_types["count"],
    )
    count = 2 * method.population
    if count * len(vehicle_types) * SCORES > _MOST_SCORES:
        raise InputError(
            f"{method.selection}: {len(vehicle_types):,} vehicles are too many for this population",
        )
    return Population(
        data=data,
        trial=new_trial(data),
        random=seeded(seed),
        archive=archive,
        vehicle_types=vehicle_types,
        genes=np.zeros((count, 2 * data.size), np.int64),
        starts=np.zeros((count, len(vehicle_types) + 1), np.int64),
        scores=np.zeros((count, len(vehicle_types), SCORES)),
        points=np.zeros((count, len(archive.point))),
        route=np.zeros(2 * data.size + 2, np.int64),
        saved=np.zeros(data.size, np.int64),
        seen=np.zeros(data.size, np.int64),
        order=np.arange(len(vehicle_types)),
        crossover=method.crossover,
        mutation=method.mutation,
        local_search=method.local_search,
    )


def minimal_requests(data: Data) -> Ints:
    """Those whose pickup no other pickup can precede (section 2.4)."""
    pickups = data.nodes[: data.size]
    leaves = pickups["opens"] + pickups["service"]
    minimal = []
    for request in range(data.size):
        traffic = data.factors[pickups["leaving"] + pickups["entering"][request]]
        free_flow = data.minutes[pickups["place"], pickups["place"][request]]
        arrives = leaves + free_flow * traffic
        can_precede = np.delete(arrives, request) <= pickups["opens"][request]
        minimal.append(not can_precede.any())
    return np.flatnonzero(minimal)


def _populate(
    population: Population,
    explorer: Explorer,
    size: int,
    random: np.random.Generator,
    budget: Budget,
) -> Ints:
    data = population.data
    minimal = minimal_requests(data)
    others = np.setdiff1d(np.arange(data.size), minimal)
    # However hot, nobody is dropped.
    explorer.data.requests["penalty"] = 1e3 * cost_ceiling(data)
    for individual in range(size):
        requests = np.concatenate(
            [random.permutation(minimal), random.permutation(others)],
        )
        if not create(population, individual, requests, len(minimal)):
            # The paper's fleet has no limit. Where ours is too tight for random insertion, a walk of the
            # default search, far too hot to optimise, supplies a feasible individual.
            anneal(explorer.searcher, 20, 10 * explorer.money / data.size)
            population.starts[individual] = 0
            population.scores[individual] = 0
            for vehicle, stops in sequences(data, explorer.searcher.current).items():
                adopt(population, individual, vehicle, stops % data.size)
        judge(population, individual, True)
        if budget.spent and individual:
            break
    return np.arange(individual + 1)
