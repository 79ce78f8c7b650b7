"""The one result of an experiment: what an option comes to over its days and repeats."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from network.basics.arrays import Floats
from network.basics.errors import InputError, suggest
from network.basics.notebooks import with_clocks
from planner import Plan
from planner.files.plans import PlanFile
from scenarios.experiment.day_results import DayResult
from scenarios.experiment.records import Replayed
from scenarios.inputs.period import AnyPeriod, OneDay
from scenarios.inputs.scenario import Scenario
from sim import Outcome
from sim.replay.day import FAILED, GIVEN_UP
from sim.results.accounts import ACCOUNTS, RATIOS
from sim.results.measures import METRICS
from sim.results.payroll import RULES
from sim.results.samples import Sample

# The measures that add up over days.
TOTALS = (
    "cost",
    "served",
    "passenger_trips",
    "passenger_km",
    "vehicle_km",
    "empty_km",
    "vehicle_hours",
    "paid_hours",
    "revenue_hours",
    "revenue_km",
    "late_minutes",
    "overtime_minutes",
    "late_breaks",
    "missed_breaks",
    "negotiated",
    *GIVEN_UP,
    *FAILED,
)
_NO_RIDES = "(days with no rides)"  # the group that bears their cost
_OF_A_DIFFERENCE = {end: f"difference_{end}" for end in ("ci_low", "ci_high")}
_USUAL_YEAR = 250.0  # service days
_WEEKS_A_YEAR = 52


class Result:
    """One option's replays, by day and repeat. A study's options and a period's are each one."""

    def __init__(
        self,
        replays: Sequence[Sequence[Replayed]],
        certain: bool,
        lumps: Floats | float = 0.0,
    ) -> None:
        self._replays = [replayed for day in replays for replayed in day]
        tables = [[replayed.days for replayed in day] for day in replays]
        self.sample = Sample(tables, certain, lumps)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Each metric on the mean day. With several days, its interval covers their choice too."""
        planned = pd.DataFrame(
            [replayed.summary["planned"] for replayed in self._replays],
        )
        return self.sample.summary(planned.mean().to_numpy())

    @cached_property
    def denials(self) -> dict[str, float]:
        """For each reason, the bookings that were declined for it on the mean day."""
        counts = Counter[str]()
        for replayed in self._replays:
            counts.update(replayed.denials)
        return {why: count / len(self._replays) for why, count in counts.most_common()}


class PeriodOutcome(Result):
    """What a plan for each day of a period came to. `run_period` makes one.

    Its tables are those of the files that `dialaride run` writes.

    Attributes:
        scenario: The first day's, with the notes of all days.
        failures: The cause, for each day that could not be run. No figure includes those.
    """

    def __init__(
        self,
        scenario: Scenario,
        period: AnyPeriod,
        results: Mapping[str, DayResult],
        failures: Mapping[str, str],
    ) -> None:
        self.scenario = scenario
        self.failures = dict(failures)
        self.results = [
            results[day]
            for day in period.days
            if day in results and day not in failures
        ]
        self._period = period
        replays = [[result.replayed] for result in self.results]
        super().__init__(replays, scenario.conditions.certain)

    @classmethod
    def of_one_day(cls, scenario: Scenario, outcome: Outcome) -> Self:
        """For an outcome that a user has simulated, perhaps under other conditions."""
        scenario = replace(
            scenario,
            problem=outcome.plan.problem,
            conditions=outcome.conditions,
        )
        result = DayResult.of(scenario, outcome.plan, outcome)
        return cls(scenario, OneDay(scenario), {scenario.day: result}, {})

    @property
    def one_day(self) -> Outcome | None:
        """The whole outcome, where a scenario of one day was asked about and not a period."""
        replayed = self.results[0].replayed
        is_whole = isinstance(self._period, OneDay)
        return replayed if is_whole and isinstance(replayed, Outcome) else None

    @cached_property
    def sample_by_pay(self) -> Sample:
        """The cost under each rule of pay."""
        tables = [[_costs_by_pay(result.replayed)] for result in self.results]
        return Sample(tables, self.sample.certain)

    def _stacked(self, table: Callable[[DayResult], pd.DataFrame]) -> pd.DataFrame:
        return _stacked("day", {result.day: table(result) for result in self.results})

    @cached_property
    def days(self) -> pd.DataFrame:
        """A row for each day and metric: as planned, and its simulated mean."""
        return self._stacked(
            lambda result: result.replayed.summary[["metric", "planned", "mean"]],
        )

    @cached_property
    def days_a_year(self) -> float:
        """As the scenario says, or else 52 for each day of the week that the period has, or else 250."""
        if stated := self.scenario.reporting.days_a_year:
            return stated
        try:
            dates = list(map(dt.date.fromisoformat, self._period.days))
        except ValueError:
            return _USUAL_YEAR
        weekdays = len({date.weekday() for date in dates})
        if (max(dates) - min(dates)).days < 7 and weekdays <= 5:
            return _USUAL_YEAR
        return float(_WEEKS_A_YEAR * weekdays)

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The measures that add up, for the period and for a year of such days."""
        mean = self.summary["mean"][list(TOTALS)]
        return pd.DataFrame(
            {
                "metric": TOTALS,
                "period": mean * len(self.results),
                "year": mean * self.days_a_year,
            },
        )

    @cached_property
    def rides(self) -> pd.DataFrame:
        """A row for each request, with its cost. A day's costs add up to that day's."""
        return with_clocks(
            self._stacked(lambda result: result.rides),
            "pickup_time",
            "dropoff_time",
        )

    @cached_property
    def vehicles(self) -> pd.DataFrame:
        """A row for each day and vehicle."""
        return self._stacked(lambda result: result.replayed.vehicles)

    @cached_property
    def rider_types(self) -> pd.DataFrame:
        """A row for each day and type of rider."""
        return self._stacked(lambda result: result.replayed.rider_types)

    @cached_property
    def accounts(self) -> pd.DataFrame:
        """A row for each request, with what it adds to its day, and where and when it is."""
        return self._stacked(lambda result: result.accounts)

    @cached_property
    def riders(self) -> pd.DataFrame:
        """A row for each rider, with what they can expect over the period. The most often late come first."""
        accounts = self.accounts
        # A request with no rider is one of its own, since ids may begin anew each day.
        days = " on " + accounts["day"] if self.results[1:] else ""
        riders = accounts["rider"].fillna(accounts["id"] + days)
        columns = {
            "rider": riders,
            "requests": 1,
            "rides": accounts["served"],
            "late_rides": accounts["served"] - accounts["on_time"],
            "long_rides": accounts["long_rides"],
            "not_carried": accounts["wanted"] - accounts["served"],
            "cost": accounts["cost"],
        }
        by_rider = pd.DataFrame(columns).groupby("rider", sort=False)
        table = by_rider.sum()
        table["address"] = accounts["pickup_address"].groupby(riders).first()
        return table.reset_index().sort_values(
            "late_rides",
            ascending=False,
            kind="stable",
            ignore_index=True,
        )

    @cached_property
    def groups(self) -> pd.DataFrame:
        """The mean day's measures for each value of each column in `report.group_by`."""
        parts = []
        for column in self.results[0].groups:
            values = self.values_of(column)
            table = self.measures_by(values)
            if idle := [result for result in self.results if result.rides.empty]:
                cost = sum(result.replayed.days["cost"].mean() for result in idle)
                table.loc[_NO_RIDES] = {
                    name: 0.0 for name in ACCOUNTS if name in table
                } | {"cost": cost / len(self.results)}
            table = table.rename_axis("value").reset_index()
            parts.append(
                table.melt("value", var_name="metric", value_name="mean").assign(
                    column=column,
                ),
            )
        names = ["column", "value", "metric", "mean"]
        if not parts:
            return pd.DataFrame(columns=names)
        return pd.concat(parts)[names].sort_values(
            ["column", "value"],
            kind="stable",
            ignore_index=True,
        )

    def values_of(self, column: str) -> list[str]:
        """Each request's value in a column of `report.group_by`, in the order of `accounts`."""
        return [
            result.groups[column].get(name, "")
            for result in self.results
            for name in result.rides["id"]
        ]

    def measures_by(self, values: Sequence[object]) -> pd.DataFrame:
        """A row for each value. Shares and means are of all its rides in the period."""
        sums = self.accounts[list(ACCOUNTS)].groupby(np.asarray(values)).sum()
        table = sums[[name for name in ACCOUNTS if name in METRICS]] / len(
            self.results,
        )
        for name, (part, whole) in RATIOS.items():
            table[name] = sums[part] / sums[whole].where(sums[whole] > 0)
        return table

    @property
    def conflicts(self) -> list[str]:
        """The rules that its plans break as they are written."""
        return [
            f"{result.day}: {fault}" if self.results[1:] else fault
            for result in self.results
            for fault in result.replayed.broken
        ]

    def plan(self, day: str) -> Plan:
        """The plan of one of its days."""
        texts = {result.day: result.plan_text for result in self.results}
        if day not in texts:
            raise InputError(f"there is no plan for {day}. {suggest(day, texts)}")
        return PlanFile.model_validate_json(texts[day]).plan(
            self._period.scenario(day).problem,
        )

    def __repr__(self) -> str:
        mean = self.summary["mean"]
        return (
            f"<PeriodOutcome of {len(self.results):,} days: "
            f"cost {mean['cost']:,.2f} a day, {mean['on_time_share']:.1%} on time>"
        )

    def _repr_html_(self) -> str:
        return self.summary.round(3).to_html(index=False)


def _costs_by_pay(replayed: Replayed) -> pd.DataFrame:
    """On a day with no run of the roster, the rule makes no difference."""
    if replayed.costs_by_pay.empty:
        return pd.DataFrame(dict.fromkeys(RULES, replayed.days["cost"]))
    return replayed.costs_by_pay


def _stacked(column: str, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One below the other, with their names in a first column."""
    parts = [
        table.rename(columns={column: f"{column} (request)"}).assign(**{column: name})
        for name, table in tables.items()
    ]
    # An empty day's columns have no types, and would take away those of the others.
    filled = [part for part in parts if len(part)]
    stacked = pd.concat(filled or parts, ignore_index=True)
    return stacked[[column, *stacked.columns.drop(column)]]


@dataclass(frozen=True, repr=False)
class PeriodComparison:
    """Several plans for each day of a period, which met the same days. `compare_period` makes one.

    Attributes:
        outcomes: Each one's, by its name. The others are held against the first.
    """

    outcomes: Mapping[str, PeriodOutcome]

    @property
    def base(self) -> PeriodOutcome:
        return next(iter(self.outcomes.values()))

    @property
    def one_day(self) -> dict[str, Outcome]:
        """The whole outcomes by name. A period has none."""
        return {
            name: outcome.one_day
            for name, outcome in self.outcomes.items()
            if outcome.one_day
        }

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each plan and metric, on the mean day. Differences pair each day with itself."""

        def against_the_first(outcome: PeriodOutcome) -> pd.DataFrame:
            gaps = outcome.sample.less(self.base.sample)[
                ["difference", "ci_low", "ci_high"]
            ]
            return outcome.summary[["metric", "mean", "ci_low", "ci_high"]].join(
                gaps.rename(columns=_OF_A_DIFFERENCE),
            )

        return self._by_plan(against_the_first)

    @property
    def days(self) -> pd.DataFrame:
        """A row for each plan, day and metric."""
        return self._by_plan(lambda outcome: outcome.days)

    @property
    def totals(self) -> pd.DataFrame:
        """A row for each plan and measure that adds up."""
        return self._by_plan(lambda outcome: outcome.totals)

    @property
    def groups(self) -> pd.DataFrame:
        """A row for each plan, group and metric."""
        return self._by_plan(lambda outcome: outcome.groups)

    @property
    def riders(self) -> pd.DataFrame:
        """A row for each plan and rider."""
        return self._by_plan(lambda outcome: outcome.riders)

    @property
    def rides(self) -> pd.DataFrame:
        """A row for each plan and request."""
        return self._by_plan(lambda outcome: outcome.rides)

    def _by_plan(self, table: Callable[[PeriodOutcome], pd.DataFrame]) -> pd.DataFrame:
        return _stacked(
            "plan",
            {name: table(outcome) for name, outcome in self.outcomes.items()},
        )

    def __repr__(self) -> str:
        return f"<PeriodComparison of {', '.join(self.outcomes)}, on {len(self.base.results):,} days>"

    def as_html(self) -> str:
        means = {
            name: outcome.summary["mean"] for name, outcome in self.outcomes.items()
        }
        return pd.DataFrame(means).round(3).to_html()

    _repr_html_ = as_html
