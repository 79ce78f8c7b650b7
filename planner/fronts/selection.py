"""The three rules of survival. Each returns who survives, and their fitness: lower is better."""

import functools

import moocore
import numpy as np
from scipy.spatial.distance import cdist

from planner.fronts.archive import scaled_to_unit
from planner.kernel.compiling.structs import Floats, Ints


def _largest_differences(points: Floats) -> Floats:
    """Row less column, on the criterion where that is most. numpy is slow along a short last axis."""
    differences = (np.subtract.outer(values, values) for values in points.T)
    return functools.reduce(np.maximum, differences)


def nsga2(points: Floats, count: int) -> tuple[Ints, Floats]:
    """By non-dominated rank, and within a rank by crowding distance (Deb et al.)."""
    ranks = moocore.pareto_rank(points)
    scaled = scaled_to_unit(points)
    crowding = np.zeros(len(points))
    for values in scaled.T:
        order = np.lexsort((values, ranks))
        inner = ranks[order[2:]] == ranks[order[:-2]]
        gaps = np.full(len(points), np.inf)
        between_neighbours = values[order[2:]] - values[order[:-2]]
        gaps[order[1:-1][inner]] = between_neighbours[inner]
        crowding += gaps
    fitness = ranks + 1 / (2 + crowding)
    survivors = np.argsort(fitness, kind="stable")[:count]
    return survivors, fitness[survivors]


def spea2(points: Floats, count: int) -> tuple[Ints, Floats]:
    """By the strength of one's dominators, then by density; truncated by nearest neighbours."""
    covers = _largest_differences(points) <= 0
    dominates = covers & ~covers.T
    scaled = scaled_to_unit(points)
    distances = cdist(scaled, scaled)
    kth = min(int(np.sqrt(len(points))), len(points) - 1)
    strengths = dominates.sum(axis=1)
    density = 1 / (2 + np.partition(distances, kth)[:, kth])
    fitness = strengths @ dominates + density
    survivors = np.flatnonzero(fitness < 1)
    if len(survivors) <= count:
        survivors = np.argsort(fitness, kind="stable")[:count]
    np.fill_diagonal(distances, np.inf)
    near = distances[np.ix_(survivors, survivors)]
    alive = np.ones(len(survivors), bool)
    for _ in range(len(survivors) - count):
        nearest = near.min(axis=1)
        tied = np.flatnonzero(nearest == nearest.min())
        nearest_four = np.sort(near[tied], axis=1)[:, 3::-1]
        gone = tied[np.lexsort(nearest_four.T)[0]]
        alive[gone] = False
        near[gone] = np.inf
        near[:, gone] = np.inf
    return survivors[alive], fitness[survivors[alive]]


def ibea(points: Floats, count: int, scaling: float) -> tuple[Ints, Floats]:
    """By the loss in the additive ε-indicator, dropping the worst one at a time (Zitzler and Künzli)."""
    indicator = _largest_differences(scaled_to_unit(points))
    largest = max(np.abs(indicator).max(), 1e-12)
    pressure = np.exp(-indicator / (scaling * largest))
    np.fill_diagonal(pressure, 0.0)
    fitness = pressure.sum(axis=0)
    for _ in range(len(points) - count):
        gone = fitness.argmax()
        fitness -= pressure[gone]
        fitness[gone] = -np.inf
    survivors = np.flatnonzero(fitness > -np.inf)
    return survivors, fitness[survivors]
