"""Whether a scenario's costs are money. No price or km that is assumed may pass for it."""

from collections.abc import Iterator, Sequence

from scenarios.inputs.fleet.rosters import Run
from scenarios.inputs.settings.keys import Fleet, Settings


def is_priced(settings: Settings, runs: Sequence[Run]) -> bool:
    """Whether each type that has vehicles has a `cost`. Without one, a km counts as 1."""
    return all(
        vehicles.cost.has_prices for vehicles in _in_use(settings, runs).values()
    )


def _in_use(settings: Settings, runs: Sequence[Run]) -> dict[str, Fleet]:
    rostered = {run.type for run in runs}
    return {
        name: vehicles
        for name, vehicles in settings.fleet.items()
        if name in rostered or vehicles.count != 0
    }


def missing_prices(settings: Settings, runs: Sequence[Run]) -> Iterator[str]:
    """Beside real prices, a hired type with none would take every ride for next to nothing."""
    fleet = _in_use(settings, runs)
    if not any(vehicles.cost.has_prices for vehicles in fleet.values()):
        return
    for name, vehicles in fleet.items():
        if not vehicles.cost.has_prices and (
            settings.currency or vehicles.depot is None
        ):
            yield (
                f"fleet.{name} has no cost, though other types have. Give its prices, "
                f"as in [fleet.{name}] cost = {{ per_ride = 5, per_hour = 20, per_km = 2 }}"
            )


def keys_that_need_km(settings: Settings) -> Iterator[str]:
    for name, vehicles in settings.fleet.items():
        if vehicles.max_km is not None:
            yield f"fleet.{name}.max_km"
        if vehicles.battery:
            yield f"fleet.{name}.battery"
        for key in ("per_km", "per_mile"):
            if getattr(vehicles.cost, key):
                yield f"fleet.{name}.cost.{key}"
