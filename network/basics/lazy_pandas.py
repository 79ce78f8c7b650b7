"""pandas, imported on first use.

A process that only replays days starts in half the time without it.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import *  # noqa: F403
else:

    def __getattr__(name):
        return getattr(importlib.import_module("pandas"), name)
