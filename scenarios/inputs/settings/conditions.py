"""A scenario's settings become the conditions that its plan meets."""

import math

import sim
from network import Speeds
from scenarios.inputs.settings.keys import Service, Simulation

# The keys that `sim.Conditions` takes as they are.
_PLAIN = (
    "slowdown",
    "travel_cv",
    "travel_cv_km",
    "travel_cv_decay",
    "day_cv",
    "service_cv",
    "energy_factor",
    "energy_cv",
    "no_show",
    "late_cancel",
    "cancel_notice",
    "give_up",
    "accept",
    "no_show_wait",
    "patience",
    "dispatch",
    "delay",
    "callout",
    "effort",
    "early_dropoff",
    "early_pullout",
    "idle",
)


def build_conditions(
    settings: Simulation, service: Service, speeds: Speeds | None = None
) -> sim.Conditions:
    """`speeds` are those of the table that the settings name, once it is read."""
    given = {name: getattr(settings, name) for name in _PLAIN}
    for name in ("late_pullout", "overrun"):
        if mishap := getattr(settings, name):
            given[name] = sim.Mishap(mishap.probability, mishap.minutes)
    if breakdown := settings.breakdown:
        repair = math.inf if breakdown.repair is None else breakdown.repair
        given["breakdown"] = sim.Mishap(breakdown.probability, repair)
    if settings.travel_factors:
        given["travel_noise"] = sim.Empirical(settings.travel_factors)
    slowdowns = tuple(
        (*slowdown.period, slowdown.factor) for slowdown in settings.slowdowns
    )
    return sim.Conditions(
        slowdowns=slowdowns,
        speeds=speeds,
        incidents=tuple(sim.Incident(**dict(each)) for each in settings.incidents),
        negotiation=service.negotiation,
        promise=service.promise,
        grace=service.grace,
        **given,
    )
