"""A calibration file, as changes to a scenario's keys. What it did not fit stays as it is."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from network.basics.notes import note
from scenarios.inputs.notes import CalibrationNote
from scenarios.inputs.settings.changes import changed
from scenarios.inputs.settings.documents import (
    Document,
    key_parts,
    read_document,
    validate,
)
from scenarios.inputs.settings.keys import FORMAT, Calibrated, Corrections, Settings
from scenarios.inputs.settings.riders import RiderTypes

Changes = Iterator[tuple[str, Any]]


def read_calibration(path: Path) -> Calibrated:
    return validate(Calibrated, read_document(path, FORMAT), path.name)


def calibrated(
    written: Mapping[str, Any],
    changes: Mapping[str, Any],
    settings: Settings,
    path: Path,
) -> Document:
    """The calibration at `path` overrides the file, and the changes override both.

    `settings` are those of the file and the changes alone.
    """
    fitted = read_calibration(path)
    keys = dict(
        [*_traffic(fitted), *_delays(fitted, written), *_service(fitted, settings)],
    )
    document = changed(changed(written, keys), changes)
    overridden = [
        key
        for key, value in keys.items()
        if _at(written, key) not in (None, value) and _at(document, key) == value
    ]
    if overridden:
        note(CalibrationNote.OVERRIDES(file=path.name, keys=", ".join(overridden)))
    if undone := [key for key, value in keys.items() if _at(document, key) != value]:
        note(CalibrationNote.OVERRIDDEN(file=path.name, keys=", ".join(undone)))
    stated = [f"network.{key}" for key in Corrections.model_fields]
    if kept := [key for key in stated if _at(written, key) and key not in keys]:
        note(CalibrationNote.BESIDE(file=path.name, keys=", ".join(kept)))
    return changed(
        document,
        {"calibration": str(path), **_areas(fitted, written, settings)},
    )


def _traffic(fitted: Calibrated) -> Changes:
    network = fitted.network
    for key in ("congestion", "turn_seconds", "signal_seconds"):
        if key in network.model_fields_set:
            yield f"network.{key}", getattr(network, key)
    for road_class, factor in network.road_factors.items():
        yield f"network.road_factors.{road_class}", factor


def _areas(
    fitted: Calibrated,
    written: Mapping[str, Any],
    settings: Settings,
) -> dict[str, Any]:
    """Fitted areas come beside the scenario's own, of which a back-test's file has copies."""
    own = [dict(area) for area in settings.network.areas]
    known = [*own, *(_at(written, "network.areas") or ())]
    points = [(_at(area, "lat"), _at(area, "lon")) for area in known]
    further = [
        dict(area)
        for area in fitted.network.areas
        if (area.lat, area.lon) not in points
    ]
    return {"network.areas": own + further} if further else {}


def _delays(fitted: Calibrated, written: Mapping[str, Any]) -> Changes:
    delays = fitted.simulation.model_dump(exclude_unset=True)
    if not _at(written, "simulation.late_cancel"):
        # It is then only a default, since the table may have lost its cancelled rows already.
        delays.pop("late_cancel", None)
    for key, value in delays.items():
        yield f"simulation.{key}", value


def _service(fitted: Calibrated, settings: Settings) -> Changes:
    """A type of rider that the scenario lacks is passed over."""
    for name in RiderTypes(settings.riders).by_name:
        if minutes := fitted.riders.get(name):
            # What both ends share is for the whole request, as it was measured.
            service = min(minutes.boarding, minutes.alighting)
            key = f'riders."{name}"' if "." in name else f"riders.{name}"
            yield f"{key}.service", service
            yield f"{key}.boarding", minutes.boarding - service
            yield f"{key}.alighting", minutes.alighting - service


def _at(document: Any, key: str) -> Any:
    """The value of a dotted key, or None."""
    for part in key_parts(key):
        document = document.get(part) if isinstance(document, Mapping) else None
    return document
