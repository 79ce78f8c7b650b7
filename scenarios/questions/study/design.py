"""A study file: which variants of a base scenario to run."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import pandas as pd
from pydantic import Field

from network.basics.errors import InputError, refuse, suggest
from network.basics.notes import keeping_notes
from network.basics.wording import Message
from planner import Plan
from scenarios.experiment.plan_sources import Given
from scenarios.inputs.scenario import Origin, Scenario, is_benchmark, resolve
from scenarios.inputs.settings.changes import in_turn
from scenarios.inputs.settings.documents import key_parts, read_document, validate
from scenarios.inputs.settings.keys import Section, Share, Whole
from scenarios.inputs.settings.plain import plain
from scenarios.questions.study.labels import is_an_object, labels_of
from scenarios.questions.study.names import key_name, option_name
from scenarios.questions.study.notes import ReplayFault

FORMAT = 1
MOST_VARIANTS = 1000
MOST_PLANS = 50_000  # variants times days times repeats
BASE = "base"
_UNCHANGED = "as it is"
_MOST_DAYS = 400
_REPEATS = 4  # Student's interval is then a third narrower than with three
_REPEATS_OF_DAYS = 3  # where the interval is over the days
# The tables of keys that only go into making or reading a plan.
_BEFORE_A_REPLAY = ("plan", "runs", "schedule")
_PLANS_IN_A_FOLDER = ("plan.json", "*/plan.json", "days/*/plan.json")


class Fewest(Section):
    """The question of how few vehicles of a type will do."""

    type: str
    served: Share = 1.0
    on_time: Share | None = None
    most: Annotated[Whole, Field(ge=1, le=10_000)] = 200


class _File(Section):
    """The keys of a study file, against which `read_design` validates it."""

    format: Literal[1] = 1
    name: str = ""
    base: Any
    vary: dict[str, Any] = {}
    variants: dict[str, dict[str, Any]] = {}
    fewest: Fewest | None = None
    repeats: Annotated[Whole, Field(ge=1, le=100)] | None = None
    days: Any = None
    labels: dict[str, Any] = {}
    replay: Any = None  # from Python, also a Plan or a DataFrame
    target: Annotated[Share, Field(gt=0)] | None = None


class Variant(NamedTuple):
    """One option of a study: its changes to the base, and what tables and pages call it."""

    labels: Mapping[str, Any]  # its values in the table of results
    changes: Mapping[str, Any]
    # What a page calls it, by the same keys as its labels.
    names: Mapping[str, str] = {}

    @property
    def title(self) -> str:
        changed = [name for name in self.names.values() if name != _UNCHANGED]
        return ", ".join(changed) or "the scenario as it is"

    def __str__(self) -> str:
        parts = [
            str(value) if key == "variant" else f"{key} = {value}"
            for key, value in self.labels.items()
        ]
        return ", ".join(parts) or BASE


@dataclass(frozen=True)
class Design:
    """A study file once it is read and checked: what `study` is to run.

    Attributes:
        origin: Where `base` was given as a `Scenario`, what that was loaded from.
        replay: The plan that every option replays. Without one, each is planned anew.
        alone: With `replay`, for each varied key and named variant, its values with no other change.
    """

    name: str
    base: Path | Mapping[str, Any]
    variants: list[Variant]
    fewest: Fewest | None
    inputs: tuple[Path, ...]
    repeats: int | None
    labels: Mapping[str, Any]
    days: Sequence[str] | Literal["all"] | int | None
    replay: Given | None
    target: float | None
    alone: Mapping[str, Sequence[Variant]]
    origin: Origin | None = None

    def with_own_changes(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """These changes, after those that a `Scenario` as the base has had."""
        return in_turn(self.origin.changes if self.origin else {}, changes)

    def repeats_of(self, days: int) -> int:
        """How many plans each option has on each day."""
        if self.replay is not None:
            return 1
        return self.repeats or (_REPEATS_OF_DAYS if days > 1 else _REPEATS)

    def check_size(self, days: int) -> None:
        """Refuse a study that would make too many plans on so many days."""
        variants = len(self.variants)
        if self.fewest:  # it doubles the fleet, and then bisects
            variants = 2 * self.fewest.most.bit_length()
        repeats = self.repeats_of(days)
        plans = variants * days * repeats
        if plans > MOST_PLANS:
            raise InputError(
                f"The study needs {plans:,} plans ({variants:,} variants x {days:,} days "
                f"x {repeats} repeats), which is more than the limit of {MOST_PLANS:,}. "
                "Take fewer of any of the three.",
            )

    def key_title(self, key: str) -> str:
        label = self.labels.get(key)
        return label if isinstance(label, str) else key_name(key)


def read_design(source: str | Path | Mapping[str, Any]) -> Design:
    inputs: tuple[Path, ...] = ()
    where = "the study"
    folder = Path()
    if not isinstance(source, Mapping):
        path = Path(source)
        inputs = (path,)
        where = path.name
        folder = path.parent
        source = read_document(path, FORMAT)
    stated = validate(_File, plain(dict(source)), where)
    base = stated.base
    origin = None
    if isinstance(base, Scenario):
        origin = _origin_of(base, where)
        base = origin.source
    elif isinstance(base, str | Path):
        base = folder / str(base).replace("\\", "/")
    elif not isinstance(base, Mapping):
        raise InputError(f"{where}: base must be a scenario file's name, in quotes")
    grid = {key: _listed(values) for key, values in _dotted(stated.vary)}
    refuse(
        f"{where}: vary.{key} must be a list of one or more values"
        for key, values in grid.items()
        if not (isinstance(values, list | tuple | range) and values)
    )
    days = _days(stated.days, where)
    if not (grid or stated.variants or stated.fewest or days):
        raise InputError(
            f"{where}: nothing to study. Give [vary], [variants.NAME] or [fewest].",
        )
    if stated.fewest and (grid or stated.variants):
        raise InputError(
            f"{where}: [fewest] chooses its own variants, so it cannot go with others",
        )
    labels = dict(_dotted(stated.labels))
    refuse(f"{where}: {fault}" for fault in _label_faults(labels, grid, stated))
    variants = [] if stated.fewest else _variants(stated.variants, grid, labels, where)
    varied = {key for variant in variants for key in variant.changes}
    both = varied & {"requests.day", "requests.days", "requests.generate.seed"}
    if days and both:
        raise InputError(f"{where}: days and {min(both)} both pick the day. Keep one.")
    replay = _replay(stated.replay, folder, where)
    refuse(_replay_faults(stated, sorted(varied), days, where))
    return Design(
        name=stated.name,
        base=base,
        variants=variants,
        fewest=stated.fewest,
        inputs=(*inputs, *files_of_plans(replay)),
        repeats=stated.repeats,
        labels=labels,
        days=days,
        replay=replay,
        target=stated.target,
        alone={} if replay is None else _alone(stated, grid, labels, where),
        origin=origin,
    )


def _origin_of(base: Scenario, where: str) -> Origin:
    """Each option is loaded from the base's settings, which have to be all that there is to it."""
    if base.origin is None or not base.origin.made(base):
        raise InputError(
            f"{where}: the base was put together or altered by hand, which its options would "
            "lose. Give one that load made, and alter it with change, as in "
            'scenario.change({"simulation.dispatch": mine})',
        )
    return base.origin


def _listed(values: Any) -> Any:
    """A column of a table is a list of values too."""
    return plain(list(values)) if isinstance(values, pd.Series | pd.Index) else values


def _replay(stated: Any, folder: Path, where: str) -> Given | None:
    if stated is None or isinstance(stated, Plan | pd.DataFrame):
        return stated
    if not isinstance(stated, str | Path) or stated == "" or "\0" in str(stated):
        raise InputError(ReplayFault.NO_SOURCE(where=where))
    return folder / str(stated).replace("\\", "/")


def files_of_plans(replay: Given | None) -> list[Path]:
    """Those that may be read of `replay`, whichever days the study turns out to have."""
    if not isinstance(replay, Path):
        return []
    if not replay.is_dir():
        return [replay]
    return [file for name in _PLANS_IN_A_FOLDER for file in sorted(replay.glob(name))]


def _replay_faults(
    stated: _File,
    varied: Sequence[str],
    days: object,
    where: str,
) -> Iterator[Message]:
    if stated.replay is None:
        if stated.target is not None:
            yield ReplayFault.NEEDS_REPLAY(where=where, key="target")
        return
    if stated.fewest:
        yield ReplayFault.NO_EFFECT(where=where, key="[fewest]")
    for key in varied:
        if key_parts(key)[0] in _BEFORE_A_REPLAY:
            yield ReplayFault.NO_EFFECT(where=where, key=key)
    if isinstance(days, int) and days > 1:
        yield ReplayFault.OTHER_DEMAND(where=where, days=days)


def _alone(
    stated: _File,
    grid: Mapping[str, Any],
    labels: Mapping[str, Any],
    where: str,
) -> dict[str, list[Variant]]:
    """The options of a study that had just one of these keys, or just one of these variants."""
    alone = {
        key: _variants({}, {key: values}, labels, where) for key, values in grid.items()
    }
    for variant in _variants(stated.variants, {}, labels, where):
        if variant.changes:
            alone[variant.labels["variant"]] = [variant]
    return alone


def _variants(
    stated: Mapping[str, Mapping[str, Any]],
    grid: Mapping[str, Any],
    given: Mapping[str, Any],
    where: str,
) -> list[Variant]:
    """Each named variant, with each combination of the grid's values."""
    listed = bool(stated) or not grid
    named = {BASE: {}, **stated} if listed else {"": {}}
    count = len(named) * math.prod(map(len, grid.values()))
    if count > MOST_VARIANTS:
        raise InputError(
            f"{where}: {count:,} variants are more than the limit of {MOST_VARIANTS:,}",
        )
    value_labels = {key: labels_of(values) for key, values in grid.items()}
    variants = []
    for name, stated_changes in named.items():
        changes = dict(_dotted(stated_changes))
        refuse(
            f"{where}: {key} stands under [variants.{name}]. Move it above the first heading."
            for key in sorted(
                changes.keys() & {"replay", "target", "base", "days", "repeats"}
            )
        )
        title = changes.pop("label", None) or given.get(name) or _variant_name(name)
        for choices in itertools.product(*map(enumerate, grid.values())):
            labels = {"variant": name} if listed else {}
            names = {"variant": str(title)} if listed else {}
            varied = {}
            for key, (position, value) in zip(grid, choices, strict=True):
                varied[key] = value
                labels[key] = value_labels[key][position]
                if is_an_object(value):
                    value = labels[key]
                label = given.get(key)
                names[key] = (
                    str(label[position])
                    if isinstance(label, list)
                    else option_name(key, value, label)
                )
            variants.append(Variant(labels, changes | varied, names))
    return variants


def _variant_name(name: str) -> str:
    return _UNCHANGED if name == BASE else name.replace("_", " ")


def _label_faults(
    labels: Mapping[str, Any],
    grid: Mapping[str, Any],
    stated: _File,
) -> Iterator[str]:
    known = [*grid, *stated.variants, BASE]
    for key, label in labels.items():
        names_each_value = isinstance(label, list) and len(label) == len(
            grid.get(key, ()),
        )
        if key not in known:
            yield f"labels.{key} is no varied key or variant. {suggest(key, known)}"
        elif not isinstance(label, str) and not names_each_value:
            yield f"labels.{key} must be a name in quotes, or a list with a name for each value"


def _days(stated: Any, where: str) -> Sequence[str] | Literal["all"] | int | None:
    if isinstance(stated, list | tuple):
        days = [str(day) for day in stated]
        if days and len(set(days)) == len(days):
            return days
    if stated is None or (type(stated) is int and 1 <= stated <= _MOST_DAYS):
        return stated
    if isinstance(stated, str) and stated.lower() == "all":
        return "all"
    raise InputError(
        f'{where}: days is "all", a list of different days, '
        f"or a number from 1 to {_MOST_DAYS}, not {stated!r}",
    )


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """`fleet.van.count` means the same with quotes and without. Congestion steps stay together."""
    for key, value in table.items():
        if isinstance(value, dict) and value and not key.endswith("congestion"):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def inputs_of(design: Design, changes: Mapping[str, Any]) -> list[Path]:
    """All the files that it names, also in variants that will fail."""
    inputs = list(design.inputs)
    if isinstance(design.base, Path) and is_benchmark(design.base):
        inputs.append(design.base)
    else:
        for variant in [Variant({}, {}), *design.variants]:
            with contextlib.suppress(InputError), keeping_notes(quiet=True):
                inputs += resolve(design.base, {**changes, **variant.changes})[2]
    return list(dict.fromkeys(inputs))
