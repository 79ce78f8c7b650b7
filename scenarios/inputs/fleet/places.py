"""The places that a scenario gives its fleet: depots, places for breaks, and chargers."""

from collections.abc import Iterator, Mapping

from planner import Charger
from scenarios.inputs.settings.keys import Break, Depot, Settings

# A key's table and its name, such as ("van", "depot").
PlaceKey = tuple[str, str]

OF_A_RUN = "run's depot"
_OF_A_CHARGER = "charger"


def stated_places(settings: Settings) -> Iterator[tuple[PlaceKey, str, Depot]]:
    """Each with the key that it is looked up by, and the one that the user wrote."""
    for name, vehicles in settings.fleet.items():
        for key, depot in [
            ("depot", vehicles.depot),
            ("end_depot", vehicles.end_depot),
        ]:
            if depot:
                yield (name, key), f"fleet.{name}.{key}", depot
        written = "break" if vehicles.break_ else "breaks"
        for rest in vehicles.all_breaks:
            for place in rest.place:
                if not place.is_own_depot:
                    yield (
                        _of_a_break(name, place),
                        f"fleet.{name}.{written}.place",
                        place,
                    )
    for name, charger in settings.chargers.items():
        yield (name, _OF_A_CHARGER), f"chargers.{name}.at", charger.at


def _of_a_break(vehicle_type: str, place: Depot) -> PlaceKey:
    return vehicle_type, f"break at {place.label}"


def places_of(
    rest: Break, vehicle_type: str, depot: int | None, places: Mapping[PlaceKey, int]
) -> dict[str, int]:
    """For a vehicle of this type that starts at `depot`."""
    found = {}
    for place in rest.place:
        own = depot if place.is_own_depot else places[_of_a_break(vehicle_type, place)]
        assert own is not None
        found[place.label] = own
    return found


def build_chargers(settings: Settings, places: Mapping[PlaceKey, int]) -> list[Charger]:
    return [
        Charger(
            name,
            places[name, _OF_A_CHARGER],
            charger.kw,
            charger.plugs,
            charger.per_kwh,
        )
        for name, charger in settings.chargers.items()
    ]
