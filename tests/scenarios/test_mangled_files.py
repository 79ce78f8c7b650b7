from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from villages import SAMPLES

import planner
import scenarios
from network import InputError

PIECES = [
    b"",
    b",",
    b"\n",
    b'"',
    b"-",
    b"9" * 30,
    b"1e400",
    b"nan",
    b"\0",
    b"\xff",
    b"[",
    b"{",
    b".",
    b":",
    b" ",
    b"0",
    b"=",
    b"true",
    "²".encode(),
]


edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(PIECES)),
    min_size=1,
    max_size=3,
)


def open_plan(path):
    plan = planner.read_plan(
        path,
        scenarios.load(SAMPLES / "village/scenario.toml").problem,
    )
    return planner.check(plan) or plan.cost


@pytest.mark.parametrize(
    "name",
    [
        "plain.txt",
        "mixed.txt",
        "matrix.txt",
        "paired.txt",
        "trips.csv",
        *(
            f"village/{n}"
            for n in [
                "requests.csv",
                "travel.csv",
                "scenario.toml",
                "study.toml",
                "plan.json",
            ]
        ),
    ],
)
def test_a_mangled_file_raises_only_an_input_error(village, name):
    from scenarios.questions.study.design import read_design

    original, path = (SAMPLES / name).read_bytes(), village / Path(name).name
    readers = {
        "plan.json": open_plan,
        "study.toml": read_design,
        "trips.csv": scenarios.read_trips,
    }
    reader = readers.get(
        path.name,
        lambda _: scenarios.load(
            path if path.suffix == ".txt" else village / "scenario.toml",
        ),
    )
    refused = []

    @settings(max_examples=150)
    @given(edits)
    def mangle(edits):
        content = original
        for share, length, piece in edits:
            at = int(share * len(content))
            content = content[:at] + piece + content[at + length :]
        path.write_bytes(content)
        try:
            reader(path)
        except InputError as error:
            refused.append(error)

    mangle()
    assert refused
