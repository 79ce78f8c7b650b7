"""Vector arithmetic, against numpy."""

import numpy as np
import pytest

from planner.kernel.compiling import vectors
from planner.kernel.compiling.jit import entry
from planner.kernel.compiling.structs import (
    Bytes,
    Ints,
    Record,
    Singles,
    Struct,
    Table,
    Wholes,
)
from planner.kernel.compiling.vectors import (
    greater,
    if_below,
    infinite_if_borrowing,
    lesser,
    load,
    store,
    tag_of,
    tagged,
)


class Row(Record):
    small: Bytes
    given: Singles
    taken: Wholes
    found: Singles


class Work(Struct):
    rows: Table[Row]
    tags: Ints


def drawn(seed):
    draw = np.random.default_rng(seed)
    rows = Row.table(3)
    rows["small"] = draw.integers(256, size=(3, vectors.WIDTH))
    rows["given"] = draw.normal(0, 100, (3, vectors.WIDTH))
    rows["taken"] = draw.integers(8, size=(3, vectors.WIDTH)) << 40
    return Work(rows=rows, tags=np.zeros(vectors.WIDTH, np.int64))


@entry
def calculate(work):
    row = work.rows[1]
    value = greater(load(row.small) * 0.5 - load(row.given), -20) + 3
    full = infinite_if_borrowing(row.taken, (8 + 5) << 40, 8 << 40)
    store(row.found, if_below(load(row.given), 60.0, lesser(value, 150)) + full)


@pytest.mark.parametrize("seed", range(5))
def test_vectors_calculate_as_numpy_does(seed):
    work = drawn(seed)
    calculate(work)
    row = work.rows[1]
    value = np.minimum(np.maximum(row["small"] * 0.5 - row["given"], -20) + 3, 150)
    allowed = (row["given"] < 60) & (row["taken"] >> 40 <= 5)
    assert row["found"] == pytest.approx(np.where(allowed, value, np.inf), abs=1e-4)
    assert not work.rows["found"][[0, 2]].any()


@entry
def keep_the_least(work):
    least = tagged(load(work.rows[0].given), 0)
    for number in range(1, 3):
        least = lesser(least, tagged(load(work.rows[number].given), 30_000 * number))
    store(work.rows[0].found, least)
    for element in range(len(work.tags)):
        work.tags[element] = tag_of(work.rows[0].found[element])


def test_a_tag_goes_along_with_its_number():
    work = drawn(1)
    keep_the_least(work)
    given = work.rows["given"]
    assert work.rows["found"][0] == pytest.approx(given.min(axis=0), rel=0.01)
    assert work.tags.tolist() == (30_000 * given.argmin(axis=0)).tolist()
