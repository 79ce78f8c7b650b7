"""Lines of a scenario file."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from scenarios.inputs.settings.documents import BLANK, FILL_IN


def written(value: Any) -> str:
    """As TOML. A list of one text is that text."""
    if isinstance(value, Mapping):
        pairs = ", ".join(
            f"{key(name)} = {written(item)}" for name, item in value.items()
        )
        return f"{{ {pairs} }}"
    if isinstance(value, Sequence) and not isinstance(value, str):
        return (
            written(value[0])
            if len(value) == 1
            else f"[{', '.join(map(written, value))}]"
        )
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "")


def key(*parts: str) -> str:
    return ".".join(
        part if re.fullmatch(r"[A-Za-z0-9_-]+", part) else written(part)
        for part in parts
    )


def comment(text: str) -> str:
    """On one line, whatever a user's header holds."""
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)


def line(name: str, value: Any, remark: str = "") -> str:
    setting = f"{name} = {written(value)}"
    return f"{setting}  {comment(remark)}" if remark else setting


def blank(name: str, question: str) -> str:
    """A line that the user has to fill in before anything is planned."""
    return line(name, BLANK, f"{FILL_IN}: {question}")
