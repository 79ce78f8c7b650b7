"""Whether what a study varies can make a difference, and whether it does on these days."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from network.basics.wording import Message
from scenarios.experiment.jobs import key_of
from scenarios.inputs.idle_keys import IdleKey, value_at
from scenarios.inputs.settings.documents import key_parts
from scenarios.notes import QuestionNote
from scenarios.questions.study.cases import Case
from scenarios.questions.study.design import Variant


class Reading(NamedTuple):
    """A variant that has been loaded: its keys' values, and the keys that it does not read."""

    variant: Variant
    values: Mapping[str, object]  # by the first part of a key
    idle: Sequence[IdleKey]

    def value(self, key: str) -> object:
        first, *rest = key_parts(key)
        return value_at(self.values.get(first), rest)

    def idle_key(self, key: str) -> IdleKey | None:
        path = key_parts(key)
        return next((idle for idle in self.idle if idle.covers(path)), None)


def futile_changes(base: Reading, readings: Sequence[Reading]) -> Iterator[str]:
    """A fault for each key that is changed, but read by none of the variants that set it."""
    setters: dict[tuple[str, str], list[Reading]] = {}
    for reading in readings:
        labels = reading.variant.labels
        for key, value in reading.variant.changes.items():
            table = "vary" if key in labels else f"variants.{labels['variant']}"
            if value is not None:  # taking an idle key away is no mistake
                setters.setdefault((table, key), []).append(reading)
    for (table, key), group in setters.items():
        idle = [found for reading in group if (found := reading.idle_key(key))]
        if len(idle) < len(group):
            continue
        if any(reading.value(key) != base.value(key) for reading in group):
            yield (
                f"[{table}]: {key} can have no effect, since {idle[0].reason}. "
                "Take it out of the study, or change what stands in its way."
            )


def idle_throughout(readings: Sequence[Reading]) -> Iterator[Message]:
    """A note for each key that the base, which comes first, sets in vain for every variant."""
    base, *others = readings
    for idle in base.idle:
        is_never_read = all(
            any(idle.path == other.path for other in reading.idle) for reading in others
        )
        if idle.is_misleading and is_never_read:
            yield idle.as_note()


def ties(cases: Sequence[Case]) -> Iterator[Message]:
    """A note for each varied key and each named variant that leaves all that is run as it was."""
    contents = {
        tuple(case.variant.labels.items()): _content(case)
        for case in cases
        if not case.failure
    }
    # By what is changed: whether it makes a difference, beside any of the other choices.
    differs: dict[str, bool] = {}
    firsts: dict[object, list[str]] = {}
    for labels, content in contents.items():
        for key, value in labels:
            others = (key, *(label for label in labels if label[0] != key))
            if others not in firsts:
                firsts[others] = content
                continue
            change = f"The variant {value}" if key == "variant" else f"Varying {key}"
            differs[change] = differs.get(change, False) or content != firsts[others]
    for change in differs:
        if not differs[change]:
            yield QuestionNote.NO_DIFFERENCE(change=change)


def _content(case: Case) -> list[str]:
    """A key for each day, to all that its plan and its replay depend on."""
    return [
        key_of(day.problem, day.conditions, day.planning, day.simulation)
        for day in case.scenarios
    ]
