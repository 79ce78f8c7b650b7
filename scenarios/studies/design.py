"""A study file: which variants of a base scenario to run."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from network.basics.errors import InputError, refuse
from scenarios.inputs.documents import read_document, validate
from scenarios.inputs.settings import Section, Share, Whole

FORMAT = 1
MOST_VARIANTS = 1000
BASE = "base"
_MOST_DAYS = 400


class Fewest(Section):
    """The question of how few vehicles of a type will do."""

    type: str
    served: Share = 1.0
    on_time: Share | None = None
    most: Annotated[Whole, Field(ge=1, le=10_000)] = 200


class _File(Section):
    format: Literal[1] = 1
    name: str = ""
    base: Any
    vary: dict[str, Any] = {}
    variants: dict[str, dict[str, Any]] = {}
    fewest: Fewest | None = None
    repeats: Annotated[Whole, Field(ge=1, le=100)] = 3
    days: Any = None


class Variant(NamedTuple):
    labels: Mapping[str, Any]  # its values in the table of results
    changes: Mapping[str, Any]

    def __str__(self) -> str:
        return (
            ", ".join(
                str(v) if key == "variant" else f"{key} = {v}"
                for key, v in self.labels.items()
            )
            or BASE
        )


@dataclass(frozen=True)
class Design:
    name: str
    base: Path | Mapping[str, Any]
    variants: list[Variant]
    fewest: Fewest | None
    inputs: tuple[Path, ...]
    repeats: int
    days: Sequence[str] | Literal["all"] | int | None


def read_design(source: str | Path | Mapping[str, Any]) -> Design:
    inputs: tuple[Path, ...] = () if isinstance(source, Mapping) else (Path(source),)
    where = inputs[0].name if inputs else "the study"
    stated = validate(
        _File,
        source if isinstance(source, Mapping) else read_document(inputs[0], FORMAT),
        where,
    )
    base = stated.base
    if isinstance(base, str | Path):
        base = (inputs[0].parent if inputs else Path()) / str(base).replace("\\", "/")
    elif not isinstance(base, Mapping):
        raise InputError(f"{where}: base must be a scenario file's name, in quotes")
    grid = dict(_dotted(stated.vary))
    refuse(
        f"{where}: vary.{key} must be a list of one or more values"
        for key, v in grid.items()
        if not (isinstance(v, list | tuple | range) and v)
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
    listed = bool(stated.variants) or not (grid or stated.fewest)
    named = {BASE: {}, **stated.variants} if listed else {"": {}}
    if (count := len(named) * math.prod(map(len, grid.values()))) > MOST_VARIANTS:
        raise InputError(
            f"{where}: {count:,} variants are more than the limit of {MOST_VARIANTS:,}",
        )
    variants = []
    for (name, changes), values in itertools.product(
        named.items(),
        list(itertools.product(*grid.values())),
    ):
        varied = dict(zip(grid, values, strict=True))
        labels = ({"variant": name} if listed else {}) | {
            key: _label(v) for key, v in varied.items()
        }
        variants.append(Variant(labels, dict(_dotted(changes)) | varied))
    if days and (
        both := {key for v in variants for key in v.changes}
        & {"requests.day", "requests.generate.seed"}
    ):
        raise InputError(f"{where}: days and {min(both)} both pick the day. Keep one.")
    variants = [] if stated.fewest else variants
    return Design(
        stated.name,
        base,
        variants,
        stated.fewest,
        inputs,
        stated.repeats,
        days,
    )


def _days(stated: Any, where: str) -> Sequence[str] | Literal["all"] | int | None:
    if isinstance(stated, list | tuple) and 0 < len(set(map(str, stated))) == len(
        stated,
    ):
        return list(map(str, stated))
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


def _label(value: Any) -> Any:
    if isinstance(value, str | int | float):
        return value
    return json.dumps(value, default=str)
