import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from network import Congestion
from network.basics import storage
from network.basics.clock import parse_clock


def test_a_damaged_or_unwritable_cache_costs_only_time(own_cache, monkeypatch):
    builds = []

    def fetch():
        return storage.cached(
            "test",
            "key",
            lambda: builds.append(1) or {"a": np.arange(3)},
        )["a"].tolist()

    assert (fetch(), fetch(), len(builds)) == ([0, 1, 2], [0, 1, 2], 1)
    for damage in (b"", b"junk", (own_cache / "test/key.npz").read_bytes()[:-30]):
        (own_cache / "test/key.npz").write_bytes(damage)
        assert fetch() == [0, 1, 2]
    monkeypatch.setenv("DIALARIDE_CACHE", str(own_cache / "test/key.npz"))
    assert fetch() == [0, 1, 2]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    storage.write_text(tmp_path / "a.txt", "old")
    with (
        pytest.raises(ZeroDivisionError),
        storage.atomic(tmp_path / "a.txt") as scratch,
    ):
        scratch.write_text(str(1 / 0))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@given(st.floats(0, 3000), st.floats(0, 90), st.floats(0, 200))
def test_leaving_later_never_arrives_earlier(leaves, later, free_flow):
    steps = Congestion.of({"07:00": 3, "09:00": 1, "16:00": 2.5})
    assert (
        leaves + steps.drive(leaves, free_flow)
        <= leaves + later + steps.drive(leaves + later, free_flow) + 1e-6
    )


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("8:05", 485),
        ("8:05 PM", 1205),
        ("12:10 am", 10),
        ("08:05:30", 485.5),
        ("25:10", 1510),
    ],
)
def test_clock_times(text, minutes):
    assert parse_clock(text) == minutes
