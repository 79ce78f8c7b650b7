"""A first roster: the runs whose time is worth most beyond their pay, by an integer program."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from network.basics.arrays import Floats
from planner.model.linear import Row, Terms, new_highs, new_row
from planner.rostering.limits import (
    has_a_range,
    keeps_the_limits,
    offers_by_type,
    part_time_excess,
    vehicles_of,
)
from planner.rostering.offers import Offer, Shift, Span, all_shifts
from planner.rostering.worth import Demand, Worth

_NEGLIGIBLE = 1e-3  # in wages
_MOST_SPLITS = 100
_OPTIONS = {"mip_rel_gap": 0.005, "mip_max_nodes": 200, "parallel": "off"}


def cover(offers: Sequence[Offer], worth: Worth) -> list[Shift]:
    program = _Covering(offers)
    for demand in worth.demands:
        program.meet(demand, worth.times)
    for numbers in offers_by_type(offers):
        program.limit_vehicles(numbers)
    program.limit_part_timers()
    shifts = program.solve()
    return shifts if keeps_the_limits(offers, shifts) else []


class _Covering:
    """This builds the program for `cover`. Its first columns are the numbers of runs with each shift."""

    def __init__(self, offers: Sequence[Offer]) -> None:
        self._offers = offers
        self._shifts = all_shifts(offers)
        self._columns = list[tuple[float, float, float]]()
        self._rows = list[Row]()
        for shift in self._shifts:
            self._variable(offers[shift.offer].cost(shift))

    def _variable(self, cost: float = 0.0, most: float = math.inf) -> int:
        self._columns.append((cost, 0.0, most))
        return len(self._columns) - 1

    def _at_most(self, terms: Terms, most: float) -> None:
        self._rows.append(new_row(terms, -math.inf, most))

    def _of(self, offers: Sequence[int]) -> list[tuple[int, Shift]]:
        return [
            (column, shift)
            for column, shift in enumerate(self._shifts)
            if shift.offer in offers
        ]

    def _counts(self, spans: Iterable[tuple[int, Span]], times: Floats) -> list[int]:
        """For each time, a column with the number of runs whose span holds it.

        Each follows from the one before, which takes far fewer terms than a sum.
        """
        counts = [self._variable() for _ in times]
        terms = [[(count, -1.0)] for count in counts] + [[]]
        for index, count in enumerate(counts):
            terms[index + 1].append((count, 1.0))
        for column, span in spans:
            begins, ends = np.searchsorted(times, span)
            terms[begins].append((column, 1.0))
            terms[ends].append((column, -1.0))
        self._rows += [new_row(row, 0.0, 0.0) for row in terms[:-1]]
        return counts

    def meet(self, demand: Demand, times: Floats) -> None:
        """Each vehicle that is wished for and lacking costs what it would have saved."""
        parts = [
            (column, part)
            for column, shift in self._of(demand.offers)
            for part in shift.parts
        ]
        least = _NEGLIGIBLE * demand.wage
        on_duty = self._counts(parts, times)
        for count, savings in zip(
            on_duty, demand.savings + demand.urgency, strict=True
        ):
            lacking = [
                self._variable(saving, 1.0) for saving in savings if saving > least
            ]
            terms = [(column, -1.0) for column in [count, *lacking]]
            self._at_most(terms, -len(lacking))

    def limit_vehicles(self, numbers: Sequence[int]) -> None:
        """Of the offers of one type, as `has_the_vehicles` does, but with no vehicle lent in a gap."""
        needed = []
        added = []
        for number in numbers:
            offer = self._offers[number]
            own = self._of([number])
            at_once = self._variable(most=offer.at_once)
            spans = [(column, (shift.start, shift.end)) for column, shift in own]
            for count in self._counts(spans, np.array(offer.starts)):
                self._at_most([(count, 1.0), (at_once, -1.0)], 0.0)
            columns = [column for column, _ in own] if has_a_range(offer) else [at_once]
            vehicles = [(column, 1.0) for column in columns]
            more = self._variable()
            self._at_most([*vehicles, (more, -1.0)], offer.stationed)
            needed += vehicles
            added.append((more, 1.0))
        most, unstationed = vehicles_of([self._offers[number] for number in numbers])
        self._at_most(needed, most)
        self._at_most(added, unstationed)

    def limit_part_timers(self) -> None:
        excesses = [
            part_time_excess(self._offers[shift.offer], shift) for shift in self._shifts
        ]
        self._at_most(enumerate(excesses), 0.0)

    def _rule_out_most_splits(self, highs: Any) -> None:
        """Thousands of them would take minutes. The linear relaxation tells which are worth having."""
        splits = np.flatnonzero([bool(shift.gap) for shift in self._shifts])
        if len(splits) <= _MOST_SPLITS:
            return
        highs.run()
        relaxed = highs.getSolution()
        runs = np.array(relaxed.col_value)[splits]
        losses = np.array(relaxed.col_dual)[splits]
        kept = max(_MOST_SPLITS, np.count_nonzero(runs))
        others = np.sort(splits[np.lexsort((losses, -runs))[kept:]]).astype(np.int32)
        none = np.zeros(len(others))
        highs.changeColsBounds(len(others), others, none, none)
        highs.clearSolver()

    def solve(self) -> list[Shift]:
        highs = new_highs(self._columns, self._rows)
        size = len(self._shifts)
        self._rule_out_most_splits(highs)
        whole = np.arange(size, dtype=np.int32)
        highs.changeColsIntegrality(size, whole, np.ones(size, np.uint8))
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.run()
        runs = highs.getSolution().col_value[:size]
        return sorted(
            shift
            for shift, number in zip(self._shifts, runs, strict=True)
            for _ in range(round(number))
        )
