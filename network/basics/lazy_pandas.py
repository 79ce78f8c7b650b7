"""pandas, imported on first use. A process that only replays days starts in half the time without it."""

import importlib
from typing import Any


def __getattr__(name: str) -> Any:
    return getattr(importlib.import_module("pandas"), name)
