"""A study's intervals cover all that is left to chance, and its page claims no more."""

import numpy as np
import pandas as pd
import pytest

import scenarios
from network import InputError
from scenarios.outputs.pages.study import Findings
from sim.results import samples


def drawn(random, days, repeats, spreads, trials):
    """A true mean of 0 in each of `trials` columns, with noise at each of the three levels."""
    shapes = [
        (days, 1, 1, trials),
        (days, repeats, 1, trials),
        (days, repeats, 20, trials),
    ]
    return sum(
        spread * random.normal(size=shape)
        for spread, shape in zip(spreads, shapes, strict=True)
    )


@pytest.mark.parametrize(
    ("days", "repeats", "spreads"),
    [
        (5, 3, (3, 1, 1)),
        (4, 3, (0.2, 1, 5)),
        (1, 3, (0, 1, 1)),
        (6, 1, (1, 1, 1)),
        (1, 1, (0, 0, 1)),
    ],
)
def test_about_95_in_100_intervals_hold_the_known_answer(days, repeats, spreads):
    found = samples.estimate(
        drawn(np.random.default_rng(0), days, repeats, spreads, 4000),
    ).interval
    assert 0.94 < np.mean((found.low <= 0) & (found.high >= 0)) < 0.985


def test_each_source_gets_its_own_part_of_the_variance():
    found = samples.estimate(
        drawn(np.random.default_rng(0), 6, 4, (3, 2, 4), 4000),
    ).variances.mean(axis=1)
    assert found == pytest.approx([9 / 6, 4 / 24, 16 / 480], rel=0.05)


@pytest.mark.parametrize("unlucky", [0.05, 1 / 6, 0.4, 0.6])
def test_searches_that_agree_by_luck_do_not_make_an_interval_too_narrow(unlucky):
    """An unlucky search needs a further van, at 60."""
    random = np.random.default_rng(0)
    lumps = 60 * (random.random((1, 3, 1, 4000)) < unlucky)
    cells = lumps + drawn(random, 1, 3, (0, 0.5, 2), 4000)

    def coverage(found):
        return np.mean((found.low <= 60 * unlucky) & (found.high >= 60 * unlucky))

    assert coverage(samples.estimate(cells).interval) < 0.8
    assert coverage(samples.estimate(cells, lumps=60.0).interval) > 0.94


def day_of(town, **changes):
    van = {
        "count": 3,
        "capacity": {"seat": 4, "wheelchair": 1},
        "depot": [47.0, -20.0],
        "cost": {"per_hour": 30},
    }
    taxi = {
        "count": "unlimited",
        "capacity": {"seat": 4, "wheelchair": 1},
        "cost": {"per_ride": 12},
    }
    return {
        "network": town,
        "requests": {"generate": {"count": 30}},
        "fleet": {"van": van, "taxi": taxi},
        "plan": {"iterations": 10},
        "simulation": {"replications": 4},
    } | changes


@pytest.mark.slow
def test_a_further_vehicle_never_costs_more_however_poor_the_search(town):
    found = scenarios.study(
        {"base": day_of(town), "days": 2, "vary": {"fleet.van.count": range(1, 8)}},
        threads=1,
    )
    assert found.means()["cost"].is_monotonic_decreasing
    assert "neighbouring option's plan" in " ".join(Findings(found).coverage())


def test_seeds_do_not_learn_from_each_other_and_tie(town):
    found = scenarios.study(
        {"base": day_of(town), "repeats": 5, "vary": {"plan.seed": [1, 2]}},
        threads=1,
    )
    assert found.means()["cost"].nunique() == 2
    assert "cannot tell which is the cheapest" in next(Findings(found).conclusions())


def test_all_days_of_a_table_are_averaged_and_paired(village):
    trips = pd.DataFrame(
        {
            "id": "a",
            "pickup": "mill",
            "dropoff": ["school", "hospital", "hospital"],
            "pickup_time": "08:00",
        },
    )
    trips.assign(service_day=["Mon", "Tue", "Wed"]).to_csv(
        village / "requests.csv",
        index=False,
    )
    still = {f"simulation.{key}": 0 for key in ("no_show", "late_cancel")}
    design = {
        "base": village / "scenario.toml",
        "vary": {"fleet.bus.cost.fixed": [50, 80]},
        "repeats": 1,
    }
    each = [
        scenarios.study(design | {"days": [d]}, changes=still, threads=1).means()[
            "cost"
        ][0]
        for d in ("Mon", "Tue", "Wed")
    ]
    found = scenarios.study(design | {"days": "all"}, changes=still, threads=1)
    cost = found.results.query("metric == 'cost'").iloc[0]
    assert (cost["mean"], cost["ci_high"] - cost["mean"]) == pytest.approx(
        (np.mean(each), 4.3027 * np.std(each, ddof=1) / 3**0.5),
        rel=1e-4,
    )
    assert found.differences.query("metric == 'cost'").iloc[1][
        ["ci_low", "ci_high"]
    ].tolist() == pytest.approx([30, 30])
    assert Findings(found).worth_choosing == [0]
    with pytest.raises(InputError, match="number for generated"):
        scenarios.study(design | {"days": 3})
