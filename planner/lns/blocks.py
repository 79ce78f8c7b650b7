"""The requests in order of time, in blocks that have a request in each element."""

import numpy as np

from planner.kernel.compiling.structs import (
    Bytes,
    Ints,
    Record,
    Singles,
    Struct,
    Table,
    Wholes,
)
from planner.kernel.compiling.vectors import WIDTH
from planner.kernel.tables.data import Data


class Block(Record):
    """The survey reads the terms of several requests at once from this row, one in each element."""

    pickup_opens: Singles
    pickup_closes: Singles
    pickup_service: Singles
    dropoff_opens: Singles
    dropoff_closes: Singles
    dropoff_service: Singles
    direct_minutes: Singles
    direct_km: Singles
    pin: Singles
    change: Wholes  # packed spaces
    opens: float  # the first of all these windows
    closes: float


class Distances(Record):
    """The survey reads here how far a block's stops are from one cell of the sketch, in its steps."""

    pickup_minutes: Bytes
    pickup_km: Bytes
    dropoff_minutes: Bytes
    dropoff_km: Bytes


class Blocks(Struct):
    """These tables hold all the requests in blocks for the survey. Searchers share them, and only read."""

    turns: Ints  # by request: its place in the order of time
    terms: Table[Block]
    distances: Table[Distances]  # for each block, a row for each cell


def new_blocks(data: Data, by_time: Ints) -> Blocks:
    """Blocks of these requests, which are all or none. The last one fills any spare elements."""
    spares = np.repeat(by_time[-1:], -len(by_time) % WIDTH)
    members = np.concatenate([by_time, spares]).reshape(-1, WIDTH)
    return Blocks(
        turns=np.argsort(by_time),
        terms=_terms(data, members),
        distances=_distances(data, members),
    )


def _terms(data: Data, members: Ints) -> Table[Block]:
    pickups = data.nodes[members]
    dropoffs = data.nodes[members + data.size]
    ride = pickups["place"], dropoffs["place"]
    pace = data.factors[pickups["leaving"] + dropoffs["entering"]]
    terms = Block.table(len(members))
    for name in ("opens", "closes", "service"):
        terms[f"pickup_{name}"] = pickups[name]
        terms[f"dropoff_{name}"] = dropoffs[name]
    terms["direct_minutes"] = pace * data.minutes[ride]
    terms["direct_km"] = data.km[ride]
    terms["pin"] = data.requests["pin"][members]
    terms["change"] = pickups["change"]
    terms["opens"] = pickups["opens"].min(axis=1)
    terms["closes"] = dropoffs["closes"].max(axis=1)
    return terms


def _distances(data: Data, members: Ints) -> Table[Distances]:
    sketch = data.sketch
    distances = Distances.table(len(members) * len(sketch.levels))
    for end, stops in [("pickup", members), ("dropoff", members + data.size)]:
        rows = sketch.levels[sketch.cells[data.nodes["place"][stops]]]
        columns = rows.transpose(0, 2, 1).reshape(-1, 2, WIDTH)
        distances[f"{end}_minutes"] = columns[:, 0]
        distances[f"{end}_km"] = columns[:, 1]
    return distances
