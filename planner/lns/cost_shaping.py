"""False tariffs, which lead a search for a while where the true ones give it no slope to follow."""

import contextlib
from collections.abc import Iterator

import numpy as np

from planner.kernel.tables.data import Data, Solution, types_in_use

_PRICES = (
    "fixed",
    "per_minute",
    "overtime_premium",
    "per_drive_minute",
    "per_ride",
    "long_surcharge",
)
_PAID_BY_WORK = 0.5  # of the hourly cost


@contextlib.contextmanager
def subsidised(data: Data, share: float) -> Iterator[None]:
    """Charge only this share of the fixed and hourly costs.

    A bus pays only once it is busy, which no small step achieves. Emptying it is easier.
    """
    with _restored(data):
        data.vehicle_types["fixed"] *= share
        data.vehicle_types["per_minute"] *= share
        data.vehicle_types["overtime_premium"] *= share
        yield


@contextlib.contextmanager
def paid_by_work(data: Data) -> Iterator[None]:
    """Charge part of each hourly cost for driving and boarding, and not for waiting.

    By the hour, a detour is free where it replaces waiting, though it takes the room of a ride.
    A break keeps its whole price. Otherwise too many routes grow long, and they cannot shrink later.
    """
    with _restored(data):
        moved = _PAID_BY_WORK * data.vehicle_types["per_minute"]
        data.vehicle_types["per_minute"] -= moved
        data.vehicle_types["per_drive_minute"] += moved
        service = data.nodes["service"][: 2 * data.size].sum()
        data.vehicle_types["per_ride"] += moved * service / data.size
        data.vehicle_types["long_surcharge"] += moved * data.vehicle_types["long_rest"]
        yield


@contextlib.contextmanager
def scarce_vehicles_priced(
    data: Data,
    solution: Solution,
    price: float,
) -> Iterator[None]:
    """Put a further fixed cost on the types of which this solution uses every vehicle.

    To free one for a better use, two routes must first be joined. That then pays by itself.
    """
    vehicle_types = data.vehicle_types
    counts = np.bincount(types_in_use(solution), minlength=len(vehicle_types))
    with _restored(data):
        vehicle_types["fixed"] += price * (counts == vehicle_types["count"])
        yield


@contextlib.contextmanager
def _restored(data: Data) -> Iterator[None]:
    true = {name: data.vehicle_types[name].copy() for name in _PRICES}
    try:
        yield
    finally:
        for name, prices in true.items():
            data.vehicle_types[name] = prices
