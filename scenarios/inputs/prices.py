"""Whether a scenario's costs are money. No price or km that is assumed may pass for it."""

from collections.abc import Iterator

from scenarios.inputs.settings import Settings


def unpriced_types(settings: Settings) -> list[str]:
    """The types of vehicle with no `cost`, for which a km counts as 1."""
    return [
        name
        for name, vehicles in settings.fleet.items()
        if "cost" not in vehicles.model_fields_set
    ]


def missing_prices(settings: Settings) -> Iterator[str]:
    """Beside real prices, a hired type with none would take every ride for next to nothing."""
    unpriced = unpriced_types(settings)
    if len(unpriced) == len(settings.fleet):
        return
    for name in unpriced:
        if settings.currency or settings.fleet[name].depot is None:
            yield (
                f"fleet.{name} has no cost, though other types have. Give its prices, "
                f"as in [fleet.{name}] cost = {{ per_ride = 5, per_hour = 20, per_km = 2 }}"
            )


def keys_that_need_km(settings: Settings) -> Iterator[str]:
    for name, vehicles in settings.fleet.items():
        if vehicles.max_km is not None:
            yield f"fleet.{name}.max_km"
        if name in unpriced_types(settings):
            continue
        for key in ("per_km", "per_mile"):
            if getattr(vehicles.cost, key):
                yield f"fleet.{name}.cost.{key}"
