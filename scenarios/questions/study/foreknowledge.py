"""Whether a study that plans anew lets its plans know of a disturbance beforehand."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from network.basics.wording import Message
from scenarios.experiment.jobs import key_of
from scenarios.inputs.settings.documents import key_parts
from scenarios.questions.study.cases import Case
from scenarios.questions.study.notes import StudyNote

# The exceptions are listed, so that a new key of traffic or of delays counts without a change here.
_NO_TRAFFIC = (
    "place",
    "bbox",
    "columns",
    "distances",
    "vehicle",
    "allowed",
    "max_snap_km",
    "unmatched",
)
_NO_DELAYS = (
    "replications",
    "seed",
    "precision",
    "dispatch",
    "callout",
    "effort",
    "idle",
    "patience",
    "early_dropoff",
    "early_pullout",
)


def foreknowledge(base: Case, cases: Sequence[Case]) -> Message | None:
    """A note that names the keys of the disturbances that the options were planned for."""
    keys = dict.fromkeys(
        key for case in cases if not case.failure for key in _foreseen(base, case)
    )
    if not keys:
        return None
    example = "out" if len(base.by_day) > 1 else "out/plan.json"
    return StudyNote.FOREKNOWLEDGE(keys=", ".join(keys), example=example)


def unforeseen_cold(cases: Sequence[Case]) -> Message | None:
    """A note, if an option's batteries use more than its plans allow for."""
    days = (day for case in cases if not case.failure for day in case.scenarios[:1])
    is_unforeseen = any(
        day.problem.is_electric
        and day.conditions.energy_factor > 1
        and not day.planning.reliability
        for day in days
    )
    return StudyNote.UNFORESEEN_COLD() if is_unforeseen else None


def _foreseen(base: Case, case: Case) -> Iterator[str]:
    """Every plan knows the traffic. Only one with a reliability target knows the delays too."""
    for key in case.variant.changes:
        knows_traffic = _is_among(key, "network", _NO_TRAFFIC) and (
            _traffic(case) != _traffic(base)
        )
        knows_delays = (
            _is_among(key, "simulation", _NO_DELAYS)
            and case.scenarios[0].planning.reliability
            and _delays(case) != _delays(base)
        )
        if knows_traffic or knows_delays:
            yield key


def _is_among(key: str, section: str, exceptions: Sequence[str]) -> bool:
    """A calibration has keys of both sections."""
    first, *rest = key_parts(key)
    is_an_exception = bool(rest) and rest[0] in exceptions
    return first == "calibration" or (first == section and not is_an_exception)


def _traffic(case: Case) -> list[str]:
    return [day.problem.travel.key for day in case.scenarios]


def _delays(case: Case) -> tuple[str, object]:
    """A function has no key, and goes by its identity."""
    days = [day.conditions for day in case.scenarios]
    plain = [replace(conditions, dispatch=None, delay=None) for conditions in days]
    return key_of(plain), days[0].delay
