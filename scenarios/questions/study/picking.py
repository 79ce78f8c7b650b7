"""Which option, day and repeat a user means, in `Study.outcome`."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from network.basics.errors import InputError, suggest
from scenarios.inputs.settings.plain import plain
from scenarios.questions.study.cases import Case, Repeat
from scenarios.questions.study.design import BASE, Variant
from scenarios.questions.study.labels import as_mapping, is_same


def pick_case(wanted: Any, cases: Sequence[Case], base: Case) -> Case:
    """By its name, by a value that only it has, or by its values for the varied keys."""
    wanted = plain(wanted)
    found = [case for case in cases if _is_named(case.variant, wanted)]
    found = found or [case for case in cases if _has(case.variant, wanted)]
    if not found and is_same(wanted, BASE):
        found = [base]
    if not found:
        names = [str(case.variant) for case in cases]
        shown = str(wanted)[:80]
        raise InputError(f"the study has no option {shown}. {suggest(shown, names)}")
    first, *others = found
    if any(case.variant.labels != first.variant.labels for case in others):
        raise InputError(
            f"that fits {len(found)} options. "
            f"Give a value for each key, as in {dict(first.variant.labels)}",
        )
    if first.failure:
        raise InputError(
            f"{first.variant} has no outcome, as it failed: {first.failure}"
        )
    return first


def _is_named(variant: Variant, wanted: Any) -> bool:
    return isinstance(wanted, str) and wanted in (str(variant), variant.title)


def _has(variant: Variant, wanted: Any) -> bool:
    if any(_has_value(variant, key, wanted) for key in variant.labels):
        return True
    row = as_mapping(wanted) or {}
    keys = [key for key in row if key in variant.labels]
    # A row of a table has its figures too, and a dict has only keys.
    if not keys or (isinstance(wanted, Mapping) and _has_other_keys(row, keys)):
        return False
    return all(_has_value(variant, key, plain(row[key])) for key in keys)


def _has_other_keys(row: Mapping[str, Any], keys: Sequence[str]) -> bool:
    return any("." in str(key) and key not in keys for key in row)


def _has_value(variant: Variant, key: str, wanted: Any) -> bool:
    if as_mapping(wanted) is not None and not isinstance(wanted, Mapping):
        return variant.changes.get(key) is wanted
    if is_same(variant.labels[key], wanted):
        return True
    return key in variant.changes and is_same(variant.changes[key], wanted)


def pick_repeat(case: Case, day: object, repeat: int | None) -> Repeat:
    """Either may be left out where there is just one. Days with no label go by their numbers."""
    days = [
        scenario.day or str(number) for number, scenario in enumerate(case.scenarios)
    ]
    repeats = case.by_day[_position("day", day, days)]
    numbers = [str(number) for number in range(len(repeats))]
    return repeats[_position("repeat", repeat, numbers)]


def _position(what: str, wanted: object, known: Sequence[str]) -> int:
    if wanted is None and len(known) > 1:
        raise InputError(
            f"each option has an outcome for each of {len(known)} {what}s. "
            f"Say which, from {what}={known[0]} to {what}={known[-1]}",
        )
    if wanted is None:
        return 0
    name = str(wanted.date() if isinstance(wanted, datetime) else plain(wanted))
    if name not in known:
        raise InputError(f"the study has no {what} {name}. {suggest(name, known)}")
    return known.index(name)
