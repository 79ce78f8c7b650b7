"""What a designed roster's saving is made of, and how sure it is."""

import numpy as np
import pandas as pd
import pytest

from sim.results.measures import MEASURES, Ratio
from sim.results.samples import Days, Sample
from sim.results.waits import Waits

STUDENT_3 = 3.1824  # the 97.5% point of t with 3 degrees of freedom, from a table


def sample(costs):
    """A day of demand for each cost, with one simulated day each."""
    entries = {*MEASURES}
    for measure in MEASURES.values():
        if isinstance(measure.reduction, Ratio):
            entries.update(measure.reduction)
    ones = dict.fromkeys(entries, 1.0)
    tables = [pd.DataFrame([ones | {"cost": float(cost)}]) for cost in costs]
    return Sample([[Days(table, Waits.of(np.zeros(1)))] for table in tables], True)


@pytest.mark.parametrize("days", [2, 12])
def test_the_luck_of_a_design_does_not_shrink_with_more_days(days):
    designs = [sample([cost] * days) for cost in (700, 760, 760, 780)]
    new = designs[0].one_of(designs)
    half = STUDENT_3 * np.sqrt((50**2 + 10**2 + 10**2 + 30**2) / 3)
    gap = new.less(sample([1000] * days)).loc["cost"]
    assert gap[["difference", "ci_low", "ci_high"]].tolist() == pytest.approx(
        [-300, -300 - half, -300 + half],
        abs=0.01,
    )
    cost = new.summary(new).loc["cost"]
    assert cost["ci_high"] == pytest.approx(700 + half, abs=0.01)


def test_the_luck_of_the_days_and_of_the_design_add_by_their_squares():
    designs = [sample([cost] * 4) for cost in (700, 700, 700, 740)]
    gap = designs[0].one_of(designs).less(sample([1000, 1000, 1000, 1060])).loc["cost"]
    # The days' mean has a standard error of 15, and a design a standard deviation of 20.
    assert gap["ci_high"] - gap["difference"] == pytest.approx(STUDENT_3 * 25, abs=0.01)
