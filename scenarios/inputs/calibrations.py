"""A calibration file, as changes to a scenario's keys."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scenarios.inputs.assembly import USUAL_RIDERS
from scenarios.inputs.documents import read_document, validate
from scenarios.inputs.settings import FORMAT, Calibrated


def read_calibration(path: Path) -> Calibrated:
    return validate(Calibrated, read_document(path, FORMAT), path.name)


def as_changes(fitted: Calibrated, written: Mapping[str, Any]) -> dict[str, Any]:
    """To a scenario that is `written` so. A type of rider that it lacks is passed over."""
    changes: dict[str, Any] = {f"network.{key}": value for key, value in fitted.network}
    changes |= {
        f"simulation.{key}": value
        for key, value in fitted.simulation
        if value is not None
    }
    if written.get("simulation", {}).get("late_cancel") == 0:
        # Its table has lost its cancelled rows, which must not be counted twice.
        changes.pop("simulation.late_cancel", None)
    if not fitted.riders:
        return changes
    riders = dict(written.get("riders", {}))
    if not riders.keys() - {"companion"}:
        riders |= {name: dict(rider) for name, rider in USUAL_RIDERS.items()}
    for name in riders.keys() & fitted.riders.keys():
        minutes = fitted.riders[name]
        # What both ends share is for the whole request, as it was measured.
        service = min(minutes.boarding, minutes.alighting)
        own = {
            "service": service,
            "boarding": minutes.boarding - service,
            "alighting": minutes.alighting - service,
        }
        riders[name] = {**riders[name], **own}
    return changes | {"riders": riders}
