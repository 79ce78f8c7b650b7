"""Reading variants of the small scenario in samples/village."""

from pathlib import Path

import pytest

import scenarios
from network import InputError

SAMPLES = Path(__file__).parent / "samples"


CLEAN = (SAMPLES / "village/requests.csv").read_text(encoding="utf-8")


def read(village, content=CLEAN, **changes):
    (village / "requests.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode(),
    )
    return scenarios.load(
        village / "scenario.toml",
        {k.replace("__", "."): v for k, v in changes.items()},
    ).problem


def faults(village, content=CLEAN, **changes):
    with pytest.raises(InputError) as error:
        read(village, content, **changes)
    return str(error.value)
