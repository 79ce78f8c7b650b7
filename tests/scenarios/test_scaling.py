"""More or less demand does not depend on how the table is sorted."""

import pytest
from straight import load, trips

RIDES = trips(
    12,
    date=["2026-03-02"] * 4 + ["2026-03-03"] * 8,
    pickup_lat=[47 + number / 1000 for number in range(12)],
    pickup_time=[f"{7 + number}:00" for number in range(12)],
)
TABLES = {
    "ids": RIDES,
    "no ids": RIDES.drop(columns="id"),
    "round trips": RIDES.assign(rider=[*"aabbccddeeff"]),
}


def demand(table, scale):
    scenario = load(table, requests__day="2026-03-02", requests__scale=scale)
    requests = scenario.problem.requests
    return sorted((each.pickup.point, each.pickup.earliest) for each in requests)


@pytest.mark.parametrize("scale", [0.5, 1.5, 5])
@pytest.mark.parametrize("form", TABLES)
def test_the_same_riders_come_and_go_whatever_the_order_of_the_rows(form, scale):
    table = TABLES[form]
    assert len(demand(table, scale)) == 4 * scale
    assert demand(table[::-1], scale) == demand(table, scale)
