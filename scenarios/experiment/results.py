"""The one result of an experiment: what an option comes to over its days and repeats."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from network.basics.arrays import Floats
from network.basics.errors import InputError, suggest
from network.basics.notebooks import with_clocks
from network.basics.notes import keeping_notes
from planner import Plan
from planner.files.plans import PlanFile
from scenarios.experiment.day_results import DayResult
from scenarios.experiment.plan_sources import names_in
from scenarios.experiment.records import Replayed
from scenarios.experiment.year import Year, year_of
from scenarios.inputs.period import AnyPeriod, OneDay
from scenarios.inputs.scenario import Scenario, as_known_to
from sim import Outcome
from sim.reliability.matching import EQUAL_WITHIN, SERVICE
from sim.results.accounts import ACCOUNTS
from sim.results.measures import MEASURES, SUMS, follows_from, measured
from sim.results.outcome import with_shares
from sim.results.payroll import RULES
from sim.results.samples import Sample, paired

# Over several days, the same runs are driven again.
TOTALS = tuple(name for name in SUMS if name not in ("runs", "vehicles"))
_OF_A_GROUP = [name for name in MEASURES if follows_from(name, ACCOUNTS)]
_NO_RIDES = "(days with no rides)"  # the group that bears their cost
_OF_A_DIFFERENCE = {end: f"difference_{end}" for end in ("ci_low", "ci_high")}


class Result:
    """One option's replays, by day and repeat. A study's options and a period's are each one."""

    def __init__(
        self,
        replays: Sequence[Sequence[Replayed]],
        certain: bool,
        lumps: Floats | float = 0.0,
    ) -> None:
        self._by_day = replays
        self._replays = [replayed for day in replays for replayed in day]
        days = [[replayed.simulated for replayed in day] for day in replays]
        self.sample = Sample(days, certain, lumps)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Each metric on the mean day. With several days, its interval covers their choice too."""
        planned = [[replayed.planned for replayed in day] for day in self._by_day]
        return self.sample.summary(Sample(planned))

    def vehicles_needed(self, peak: str) -> float:
        """One of the peaks, in whole vehicles. A plan needs its own, though riders may cancel."""
        return float(
            max(self.summary["planned"][peak], round(self.summary["mean"][peak])),
        )

    @cached_property
    def providers(self) -> pd.DataFrame:
        """A row for each type of vehicle on the mean day. `vehicles` is the most out at once on any day."""
        by_provider = pd.concat(
            replayed.providers for replayed in self._replays
        ).groupby("provider", sort=False)
        table = by_provider[["runs", "rides", "cost"]].sum() / len(self._replays)
        table["vehicles"] = by_provider["vehicles"].max()
        return with_shares(table.reset_index())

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

    def less_by_pay(self, base: Self) -> pd.DataFrame:
        """Its cost less that of `base`, under each rule of pay."""
        ours = [[_costs_by_pay(result.replayed)] for result in self.results]
        theirs = [[_costs_by_pay(result.replayed)] for result in base.results]
        return paired(ours, theirs, self.sample.certain and base.sample.certain, RULES)

    def _stacked(self, table: Callable[[DayResult], pd.DataFrame]) -> pd.DataFrame:
        return _stacked("day", {result.day: table(result) for result in self.results})

    @cached_property
    def days(self) -> pd.DataFrame:
        """A row for each day and metric: as planned, and its simulated mean."""
        return self._stacked(
            lambda result: result.replayed.summary[["metric", "planned", "mean"]],
        )

    @cached_property
    def year(self) -> Year:
        scenario = self.scenario
        return year_of(
            [result.day for result in self.results],
            scenario.export.dates,
            scenario.reporting,
        )

    @cached_property
    def _mean_days(self) -> pd.DataFrame:
        """A row for each day, and a column for each entry of the ledger."""
        return pd.DataFrame(
            [result.replayed.simulated.totals.mean() for result in self.results],
        )

    def in_a_year(self, metrics: Sequence[str]) -> dict[str, float]:
        """Sums and ratios, with each day counted as often as the year has it."""
        totals = self._mean_days.mul(self.year.weights, axis=0).sum(skipna=False)
        return {
            name: float(figure) for name, figure in measured(metrics, totals).items()
        }

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The measures that add up, for the period and for a year. Only the year bears the overhead."""
        table = pd.DataFrame(
            {
                "period": self._mean_days[list(TOTALS)].sum(),
                "year": pd.Series(self.in_a_year(TOTALS)),
            },
        )
        overhead = self.scenario.reporting.overhead
        table.loc["overhead"] = np.nan, overhead
        table.loc["subsidy", "year"] = table["year"]["subsidy"] + overhead
        return table.assign(metric=table.index)[["metric", "period", "year"]]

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
        accounts = self.accounts[~self.accounts["is_cancelled"].astype(bool)]
        # A request with no rider is one of its own, since ids may begin anew each day.
        days = " on " + accounts["day"] if self.results[1:] else ""
        riders = accounts["rider"].fillna(accounts["id"] + days)
        columns = {
            "rider": riders,
            "requests": 1,
            "rides": accounts["served"],
            "late_rides": accounts["served"] - accounts["on_time"],
            "long_rides": accounts["long_rides"],
            "not_carried": accounts["wanted"]
            - accounts["served"]
            - accounts["handed_on"],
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
            table = self.by_group(
                column,
                np.full(len(self.results), 1 / len(self.results)),
            )
            rows = (
                table.rename_axis("value")
                .reset_index()
                .melt("value", var_name="metric", value_name="mean")
            )
            parts.append(rows.assign(column=column))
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

    def by_group(self, column: str, weights: Floats) -> pd.DataFrame:
        """A row for each value in a column of `report.group_by`, with each day counted so many times."""
        of_requests = np.repeat(weights, [len(result.rides) for result in self.results])
        accounts = self.accounts[list(ACCOUNTS)].mul(of_requests, axis=0)
        sums = accounts.groupby(np.asarray(self.values_of(column))).sum(min_count=1)
        idle = [
            weight * result.replayed.simulated.totals[list(ACCOUNTS)].mean()
            for weight, result in zip(weights, self.results, strict=True)
            if result.rides.empty
        ]
        if idle:
            sums.loc[_NO_RIDES] = np.sum(idle, axis=0)
        return _measures(sums)

    @cached_property
    def hours(self) -> pd.DataFrame:
        """The mean day's measures, by the hour in which rides were asked for."""
        accounts = self.accounts
        return _measures(
            accounts[list(ACCOUNTS)].groupby(accounts["hour"]).sum()
            / len(self.results),
        )

    @property
    def is_optimised(self) -> bool:
        """Whether its plans are a search's, and not an operator's own schedule."""
        return any(result.is_optimised for result in self.results)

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
        stored = PlanFile.model_validate_json(texts[day])
        scenario = self._period.scenario(day)
        named = names_in(stored.plan(scenario.problem))
        with keeping_notes(quiet=True):
            return stored.plan(as_known_to(scenario, named).problem)

    def __repr__(self) -> str:
        mean = self.summary["mean"]
        return (
            f"<PeriodOutcome of {len(self.results):,} days: "
            f"cost {mean['cost']:,.2f} a day, {mean['on_time_share']:.1%} on time>"
        )

    def _repr_html_(self) -> str:
        return self.summary.round(3).to_html(index=False)


def _measures(sums: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(measured(_OF_A_GROUP, sums), index=sums.index)


def _costs_by_pay(replayed: Replayed) -> Floats:
    """On a day with no run of the roster, the rule makes no difference."""
    if replayed.costs_by_pay.empty:
        return replayed.days[["cost"] * len(RULES)].to_numpy()
    return replayed.costs_by_pay.to_numpy()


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


class Terms(NamedTuple):
    """Says what our plan in a comparison was held to, for the page to tell.

    Attributes:
        is_our_plan: False if all the plans were given.
        cheapest: If it was planned for equal service, what the cheapest plan came to.
        reliability: If it was planned for a share of rides on time, that share.
        keep: The minutes by which any pickup might move.
        standing_orders: How many of the rides are such.
        broken_promises: The pickups that could not be kept as those two ask.
    """

    is_our_plan: bool = False
    cheapest: Result | None = None
    reliability: float | None = None
    keep: float | None = None
    standing_orders: int = 0
    broken_promises: int = 0


@dataclass(frozen=True, repr=False)
class PeriodComparison:
    """Several plans for each day of a period, which met the same days. `compare_period` makes one.

    Attributes:
        outcomes: Each one's, by its name. The others are held against the first.
    """

    outcomes: Mapping[str, PeriodOutcome]
    terms: Terms = Terms()

    @property
    def cheapest(self) -> pd.DataFrame | None:
        """With a plan for equal service: the cheapest plan that was found, against the first."""
        cheapest = self.terms.cheapest
        return cheapest.sample.less(self.base.sample) if cheapest else None

    @cached_property
    def shortfalls(self) -> list[str]:
        """The measures on which a plan for equal service is more than half a point behind."""
        if not self.terms.cheapest:
            return []
        theirs, ours = (each.summary["mean"] for each in self.outcomes.values())
        behind = [
            name
            for name, sign in SERVICE.items()
            if sign * (theirs[name] - ours[name]) > EQUAL_WITHIN + 1e-12
        ]
        if self.riders_kept < 1 - EQUAL_WITHIN:
            behind.append("served")
        if (
            ours["flat_batteries"] - theirs["flat_batteries"]
            > EQUAL_WITHIN * ours["runs"]
        ):
            behind.append("flat_batteries")
        return behind

    @property
    def riders_kept(self) -> float:
        """Of the rides that the first plan carries itself, the share that the last does.

        One that is moved so far as to be a denial does not count.
        """
        theirs, *_, ours = (
            (each.accounts["served"] - each.accounts["denials"]).clip(lower=0)
            for each in self.outcomes.values()
        )
        return float(ours[theirs > 0].sum() / theirs.sum()) if theirs.any() else 1.0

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
    def providers(self) -> pd.DataFrame:
        """A row for each plan and type of vehicle."""
        return self._by_plan(lambda outcome: outcome.providers)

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
