"""What the days of a period add up to."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from network.basics.errors import InputError, suggest
from network.basics.notebooks import with_clocks
from planner import Plan
from scenarios.experiment import intervals, jobs
from scenarios.experiment.records import Record, record_of
from scenarios.inputs.period import Period
from scenarios.inputs.scenario import Scenario
from scenarios.questions.compare import Comparison
from sim import Outcome
from sim.replay.day import FAILED, GIVEN_UP
from sim.results.accounts import ACCOUNTS, RATIOS
from sim.results.measures import METRICS
from sim.results.outcome import bounded
from sim.results.payroll import RULES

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
_USUAL_YEAR = 250.0  # service days
_WEEKS_A_YEAR = 52


class PeriodOutcome:
    """What a plan for each day of a period came to. `run_period` makes one.

    Its tables are those of the files that `dialaride run` writes.

    Attributes:
        scenario: The first day's, with the notes of all days.
        failures: The cause, for each day that could not be run. No figure includes those.
    """

    def __init__(
        self,
        scenario: Scenario,
        records: Sequence[Record],
        failures: Mapping[str, str] | None = None,
        period: Period | None = None,
    ) -> None:
        self.scenario = scenario
        self.failures = dict(failures or {})
        self._records = records
        self._period = period

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Each metric on the mean day. With several days, its interval covers their choice too."""
        found = bounded(self._estimate(_replications).interval, METRICS)
        every_day = pd.concat([record.replications for record in self._records])
        p05, p95 = every_day.quantile([0.05, 0.95]).to_numpy()
        planned = self.days.groupby("metric", sort=False)["planned"].mean()
        columns = {
            "metric": METRICS,
            "planned": planned,
            "mean": found.mean,
            "ci_low": found.low,
            "ci_high": found.high,
            "p05": p05,
            "p95": p95,
        }
        return pd.DataFrame(columns, index=list(METRICS))

    def _cells(self, table: Callable[[Record], pd.DataFrame]) -> intervals.Cells:
        return [[table(record).to_numpy()] for record in self._records]

    def _estimate(self, table: Callable[[Record], pd.DataFrame]) -> intervals.Estimate:
        return intervals.estimate(self._cells(table), self.scenario.conditions.certain)

    def _stacked(self, table: Callable[[Record], pd.DataFrame]) -> pd.DataFrame:
        parts = [table(record).assign(day=record.day) for record in self._records]
        # An empty day's columns have no types, and would take away those of the others.
        filled = [part for part in parts if len(part)]
        stacked = pd.concat(filled or parts, ignore_index=True)
        return stacked[["day", *stacked.columns.drop("day")]]

    @cached_property
    def days(self) -> pd.DataFrame:
        """A row for each day and metric: as planned, and its simulated mean."""
        return self._stacked(
            lambda record: record.summary[["metric", "planned", "mean"]],
        )

    @cached_property
    def days_a_year(self) -> float:
        """As the scenario says, or else 52 for each day of the week that the period has, or else 250."""
        days = [record.day for record in self._records]
        return days_in_a_year(self.scenario, [*days, *self.failures])

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The measures that add up, for the period and for a year of such days."""
        mean = self.summary["mean"][list(TOTALS)]
        return pd.DataFrame(
            {
                "metric": TOTALS,
                "period": mean * len(self._records),
                "year": mean * self.days_a_year,
            },
        )

    @cached_property
    def rides(self) -> pd.DataFrame:
        """A row for each request, with its cost. A day's costs add up to that day's."""
        return with_clocks(self._stacked(_rides), "pickup_time", "dropoff_time")

    @cached_property
    def vehicles(self) -> pd.DataFrame:
        """A row for each day and vehicle."""
        return self._stacked(lambda record: record.vehicles)

    @cached_property
    def rider_types(self) -> pd.DataFrame:
        """A row for each day and type of rider."""
        return self._stacked(lambda record: record.rider_types)

    @cached_property
    def _accounts(self) -> pd.DataFrame:
        """A row for each request, with what it adds to its day, and where and when it is."""
        return self._stacked(
            lambda record: record.accounts.join(
                [
                    record.details,
                    record.rides[["id", "rider", "type", "vehicle", "pickup_time"]],
                ],
            ),
        )

    @cached_property
    def riders(self) -> pd.DataFrame:
        """A row for each rider, with what they can expect over the period. The most often late come first."""
        accounts = self._accounts
        riders = accounts["rider"].fillna(accounts["id"])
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
        for column in self._records[0].groups:
            values = self._values_of(column)
            table = self._measures_by(values)
            if idle := [record for record in self._records if record.rides.empty]:
                cost = sum(record.replications["cost"].mean() for record in idle)
                table.loc[_NO_RIDES] = {
                    name: 0.0 for name in ACCOUNTS if name in table
                } | {"cost": cost / len(self._records)}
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

    def _values_of(self, column: str) -> list[str]:
        """Each request's value in a column of `report.group_by`, in the order of `_accounts`."""
        return [
            record.groups[column].get(name, "")
            for record in self._records
            for name in record.rides["id"]
        ]

    def _measures_by(self, values: Sequence[object]) -> pd.DataFrame:
        """A row for each value. Shares and means are of all its rides in the period."""
        sums = self._accounts[list(ACCOUNTS)].groupby(np.asarray(values)).sum()
        table = sums[[name for name in ACCOUNTS if name in METRICS]] / len(
            self._records,
        )
        for name, (part, whole) in RATIOS.items():
            table[name] = sums[part] / sums[whole].where(sums[whole] > 0)
        return table

    @cached_property
    def denials(self) -> dict[str, float]:
        """For each reason, the bookings that were declined for it on the mean day."""
        counts = Counter[str]()
        for record in self._records:
            counts.update(record.denials)
        return {why: count / len(self._records) for why, count in counts.most_common()}

    @property
    def _conflicts(self) -> list[str]:
        """The rules that its plans break as they are written."""
        return [
            f"{record.day}: {fault}" if self._records[1:] else fault
            for record in self._records
            for fault in record.broken
        ]

    def plan(self, day: str) -> Plan:
        """The plan of one of its days."""
        texts = {record.day: record.plan_text for record in self._records}
        if day not in texts or self._period is None:
            raise InputError(f"there is no plan for {day}. {suggest(day, texts)}")
        return jobs.plan_of(texts[day], self._period.scenario(day))

    def __repr__(self) -> str:
        mean = self.summary["mean"]
        return (
            f"<PeriodOutcome of {len(self._records):,} days: "
            f"cost {mean['cost']:,.2f} a day, {mean['on_time_share']:.1%} on time>"
        )

    def _repr_html_(self) -> str:
        return self.summary.round(3).to_html(index=False)


def days_in_a_year(scenario: Scenario, days: Sequence[str]) -> float:
    if stated := scenario.reporting.days_a_year:
        return stated
    try:
        dates = list(map(dt.date.fromisoformat, days))
    except ValueError:
        return _USUAL_YEAR
    weekdays = len({date.weekday() for date in dates})
    if (max(dates) - min(dates)).days < 7 and weekdays <= 5:
        return _USUAL_YEAR
    return float(_WEEKS_A_YEAR * weekdays)


def _replications(record: Record) -> pd.DataFrame:
    return record.replications


def _costs_by_pay(record: Record) -> pd.DataFrame:
    """On a day with no run of the roster, the rule makes no difference."""
    if record.costs_by_pay.empty:
        return pd.DataFrame(dict.fromkeys(RULES, record.replications["cost"]))
    return record.costs_by_pay


def _rides(record: Record) -> pd.DataFrame:
    table = record.rides.join(record.details[["pickup_address", "dropoff_address"]])
    first = [
        "id",
        "rider",
        "type",
        "vehicle",
        "pickup_time",
        "dropoff_time",
        "pickup_address",
        "dropoff_address",
        "cost",
    ]
    table = table[[*first, *table.columns.drop(first)]]
    taken = [*table.columns, "day"]
    return table.join(
        record.extras.rename(columns={name: f"{name} (request)" for name in taken}),
    )


def differences(
    base: PeriodOutcome,
    other: PeriodOutcome,
    by_pay: bool = False,
) -> pd.DataFrame:
    """`other` less `base` on the mean day, with each simulated day paired with itself.

    It has a row for each metric, or `by_pay` for the cost under each rule of pay.
    """
    table = _costs_by_pay if by_pay else _replications
    certain = base.scenario.conditions.certain
    gaps = intervals.estimate(
        intervals.differences(base._cells(table), other._cells(table)),
        certain,
    ).interval
    columns = {
        "mean": other._estimate(table).interval.mean,
        "difference": gaps.mean,
        "difference_ci_low": gaps.low,
        "difference_ci_high": gaps.high,
    }
    return pd.DataFrame(columns, index=table(base._records[0]).columns)


@dataclass(frozen=True, repr=False)
class PeriodComparison:
    """Several plans for each day of a period, which met the same days. `compare_period` makes one.

    Attributes:
        outcomes: Each one's, by its name. The others are held against the first.
    """

    outcomes: Mapping[str, PeriodOutcome]

    @property
    def _base(self) -> PeriodOutcome:
        return next(iter(self.outcomes.values()))

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each plan and metric, on the mean day, as in a `Comparison`."""

        def against_the_first(outcome: PeriodOutcome) -> pd.DataFrame:
            gaps = differences(self._base, outcome).drop(columns="mean")
            return outcome.summary[["metric", "mean", "ci_low", "ci_high"]].join(gaps)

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
        parts = [
            table(outcome).rename(columns={"plan": "plan (request)"}).assign(plan=name)
            for name, outcome in self.outcomes.items()
        ]
        stacked = pd.concat(parts, ignore_index=True)
        return stacked[["plan", *stacked.columns.drop("plan")]]

    def __repr__(self) -> str:
        return f"<PeriodComparison of {', '.join(self.outcomes)}, on {len(self._base._records):,} days>"

    def _repr_html_(self) -> str:
        means = {
            name: outcome.summary["mean"] for name, outcome in self.outcomes.items()
        }
        return pd.DataFrame(means).round(3).to_html()


def day_as_period(scenario: Scenario, outcome: Outcome) -> PeriodOutcome:
    """So that one day is added up and told of as many are."""
    return PeriodOutcome(
        replace(scenario, conditions=outcome.conditions),
        [record_of(scenario, outcome)],
    )


def comparison_as_period(
    scenario: Scenario,
    comparison: Comparison,
) -> PeriodComparison:
    return PeriodComparison(
        {
            name: day_as_period(scenario, outcome)
            for name, outcome in comparison.outcomes.items()
        },
    )
