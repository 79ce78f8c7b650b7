"""TOML documents: reading them, changing dotted keys, and validating them in plain words."""

import re
import tomllib
import typing
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from network.basics.errors import InputError, suggest
from network.basics.text import read_text
from scenarios.inputs.settings.plain import plain

Document = dict[str, Any]
Model = TypeVar("Model", bound=BaseModel)

_WRAPPERS = {
    "point",
    "name",
    "projected",
}  # of a depot: levels that the user does not write
BLANK = "?"
FILL_IN = "FILL IN"  # the mark of a line whose value is still BLANK
MOST_LEVELS = 20  # of keys, tables and lists within each other
_TOO_DEEP = f"keys or lists are nested deeper than the limit of {MOST_LEVELS} levels"
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"(?<![\w\\-])(?:{_KEY_PART}[ \t]*+\.[ \t]*+){{{MOST_LEVELS}}}")


def read_document(path: Path, newest: int) -> Document:
    """A TOML file whose `format` is at most `newest`."""
    text = read_text(path)
    try:
        document = _parse(text, path.name)
    except tomllib.TOMLDecodeError as error:
        hint = ""
        if re.search("[“”‘’\u00a0]", text):
            hint = " It holds curly quotes or no-break spaces: use plain ones."
        elif re.search(r'"[^"\n]*\\', text):
            hint = " Write paths with / in place of \\."
        raise InputError(f"{path.name}: not valid TOML: {error}.{hint}") from None
    if not document:
        raise InputError(f"{path.name}: the file is empty")
    if document.get("format") == str(newest):
        document["format"] = newest
    version = document.get("format")
    if type(version) is int and version > newest:
        raise InputError(f"{path.name}: format {version} needs a newer dialaride")
    return document


def _parse(text: str, where: str) -> Document:
    # The parser's memory grows with the square of a key's length, so look first.
    if _DEEP_KEY.search(text):
        raise InputError(f"{where}: {_TOO_DEEP}")
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{where}: {_TOO_DEEP}") from None
    _check_depth(document, where)
    return document


def _check_depth(value: object, where: str, level: int = 0) -> None:
    """Refuse what is nested too deeply to be walked, copied or shown."""
    if level > MOST_LEVELS:
        raise InputError(f"{where}: {_TOO_DEEP}")
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            _check_depth(item, where, level + 1)


def blanks(path: Path, document: Mapping[str, Any]) -> Iterator[str]:
    """A fault for each marked line of a file that the document has yet to fill in."""
    section = ""
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if line.startswith("["):
            section = line
        setting, mark, question = line.partition(f"  # {FILL_IN}: ")
        if not mark or line.lstrip().startswith("#"):
            continue
        try:
            stated = _parse(f"{section}\n{setting}", path.name)
        except tomllib.TOMLDecodeError:
            continue  # it is part of a longer value
        for keys in _blank_keys(stated):
            value: Any = document
            for key in keys:
                value = value.get(key) if isinstance(value, Mapping) else None
            if isinstance(value, str) and value == BLANK:
                yield f"{path.name}, line {number}: {'.'.join(keys)} is still to be filled in: {question}"


def _blank_keys(table: Mapping[str, Any]) -> Iterator[tuple[str, ...]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from ((key, *rest) for rest in _blank_keys(value))
        elif value == BLANK:
            yield (key,)


def parse_assignments(assignments: Sequence[str]) -> Document:
    """From `key=value` texts. A value that is not TOML is taken as a word."""
    changes = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not (key and equals and value):
            raise InputError(
                f"--set {assignment}: expected key=value, as in fleet.van.count=3",
            )
        try:
            changes[key] = _parse(f"value = {value}", f"--set {key}")["value"]
        except tomllib.TOMLDecodeError as error:
            if value[0] in "[{\"'":
                raise InputError(
                    f"--set {assignment}: not a TOML value: {error}",
                ) from None
            changes[key] = value
    return changes


def with_changes(document: Mapping[str, Any], changes: Mapping[str, Any]) -> Document:
    """A copy with each dotted key set. None removes a key."""
    for key, value in changes.items():
        document = _with(document, key_parts(key), value)
    return dict(plain(dict(document)))


def key_parts(key: str) -> tuple[str, ...]:
    """The names in a dotted key. One in quotes may hold dots itself."""
    matches = re.findall(r'"([^"]*)"|([^.]+)', key)
    if not matches:
        raise InputError(f"{key!r} is not a key")
    if len(matches) > MOST_LEVELS:
        raise InputError(f"{key[:40]}...: {_TOO_DEEP}")
    return tuple(quoted or bare.strip() for quoted, bare in matches)


def _with(table: object, parts: Sequence[str], value: object) -> Document:
    changed = dict(table) if isinstance(table, Mapping) else {}
    first, *rest = parts
    changed[first] = _with(changed.get(first), rest, value) if rest else value
    return {key: item for key, item in changed.items() if item is not None}


def validate(model: type[Model], document: Mapping[str, Any], name: str) -> Model:
    """The document as a model, or all its faults at once."""
    _check_depth(document, name)
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise InputError(
            *(f"{name}: {fault}" for fault in _faults(model, error)),
        ) from None


def _faults(model: type[BaseModel], error: ValidationError) -> Iterator[str]:
    for fault in error.errors():
        path = fault["loc"]
        shown = list(path[:1])
        for parent, part in pairwise(path):
            if not (part in _WRAPPERS and "depot" in str(parent)):
                shown.append(part)
        key = ".".join(map(str, shown))
        cause = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "extra_forbidden":
            hint = suggest(str(path[-1]), _keys_at(model, path[:-1]))
            yield f"unknown key {key}. {hint}"
        elif fault["type"] == "missing":
            yield f"{key} is missing"
        elif fault["type"] == "value_error":
            yield f"{key}: {cause}" if key else cause
        else:
            cause = cause.replace("Input should", "should")
            cause = re.sub("a valid dictionary.*", "a table", cause)
            given = str(fault["input"])[:60]
            yield f"{key}: {cause[0].lower()}{cause[1:]}, not {given!r}"


def _keys_at(model: type[BaseModel], path: Sequence[str | int]) -> list[str]:
    """The keys that are allowed in the table at `path`."""
    parts = iter(path)
    for part in parts:
        fields = {
            field.alias or name: field for name, field in model.model_fields.items()
        }
        annotation = fields[str(part)].annotation
        if typing.get_origin(annotation) in (dict, list):
            next(parts, None)  # a name of the user's own, or an index
        model = next(_models_in(annotation))
    return [field.alias or name for name, field in model.model_fields.items()]


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _models_in(argument)
