"""What a plan came to over many days."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from network import InputError, TravelTimes
from network.basics import lazy_pandas as pd
from network.basics.arrays import Floats
from network.basics.notebooks import with_clocks
from planner import Plan
from planner.model.duties import NOBODY
from planner.model.plan import left_out
from sim.one_day import replay
from sim.replay.day import Day, Event
from sim.replay.draws import DrawSource
from sim.replay.vehicle import Vehicle
from sim.results.accounts import ACCOUNTS
from sim.results.driven import as_driven, is_all_on_the_day
from sim.results.intervals import Moments, bounded
from sim.results.late_roads import late_roads
from sim.results.lateness import Lateness, trace_lateness
from sim.results.ledger import Bookkeeper
from sim.results.lines import Lines, PlanLines, runs_table, trips_table
from sim.results.measures import MEASURES, Unit, bounds
from sim.results.payroll import RULES
from sim.results.resampling import (
    Estimate,
    OwnMeasure,
    OwnMeasures,
    PooledTrips,
    Resampled,
    checked,
    with_differences,
)
from sim.results.samples import Sample
from sim.results.tally import (
    GROUP_MEASURES,
    OF_BATTERIES,
    RIDE_MEASURES,
    RUN_MEASURES,
    Tally,
)

HANDED_ON = "(handed on)"  # the third party's name among the providers


class Outcome:
    """Planned against realised, as tables. `simulate` makes one.

    In the tables by request, vehicle, rider type and hour, each measure has four
    columns: its simulated mean, and `_planned`, `_ci_low` and `_ci_high`.

    Attributes:
        plan: What was replayed, under these `conditions` and with this `seed`.
        days: A row for each simulated day, and a column for each metric.
        broken: The rules that the plan breaks on paper.

    Example:
        >>> outcome = sim.simulate(plan, replications=1)
        >>> float(outcome.summary.loc["cost", "mean"])
        22.0
    """

    def __init__(
        self,
        keeper: Bookkeeper,
        seed: int,
        tally: Tally,
        broken: Sequence[str],
    ) -> None:
        self.broken = list(broken)
        self.plan = keeper.script.plan
        self.conditions = keeper.script.conditions
        self.seed = seed
        self._keeper = keeper
        self._tally = tally
        self._planned = Tally.of(keeper, keeper.planned())
        self.simulated = tally.days()
        self.planned = self._planned.days()
        self.days = self.simulated.each().rename_axis("replication")
        self.sample = Sample([[self.simulated]], self.conditions.certain)
        # By the number of days, since tracing runs them all again.
        self._lateness = dict[int, Lateness]()
        self._late_roads: dict[int, pd.DataFrame] = {}

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Each metric as planned, its mean with a 95% interval, and the spread of single days."""
        return self.sample.summary(Sample([[self.planned]]))

    @cached_property
    def trips(self) -> pd.DataFrame:
        """A row for each request on each simulated day: its fate, its times, its cost and its fare.

        `wait`, `ride` and `late` are minutes. Beyond 250,000 rows, the days are run again to get it.
        The request table's own columns follow, and one with a name of ours is "NAME (request)".
        """
        return trips_table([self.plan_lines])

    @property
    def plan_lines(self) -> PlanLines:
        """What `trips` is made of."""
        return PlanLines(self._lines, self.plan.problem.requests)

    def estimate(self, measure: OwnMeasure, seed: int = 0) -> Estimate:
        """Work out a measure of your own, with a 95% interval from resampling whole days.

        Args:
            measure: A function from `trips`, with all days together, to one number. It is
                called about 400 times. A day that is drawn twice has two numbers in `replication`.
            seed: Another seed gives other resamples.

        Returns:
            `.value`, `.ci_low` and `.ci_high`. Where there can be no interval, as with a
            single random day, its ends are NaN and a note says why.

        Raises:
            InputError: The measure returns something other than a number.

        Example:
            >>> outcome = sim.simulate(plan, replications=1)
            >>> outcome.estimate(lambda trips: trips.ride.quantile(0.95))
            Estimate(value=10.0, ci_low=10.0, ci_high=10.0)
        """
        name = getattr(measure, "__name__", repr(measure))
        pooled = PooledTrips([[self.plan_lines]], self.conditions.certain)
        return pooled.resampled(name, measure, seed).estimate()

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run that is paid, on each simulated day, whether or not it went out."""
        return runs_table(self._lines)

    @cached_property
    def _lines(self) -> list[Lines]:
        days = (self._again(number, logged=False) for number in range(len(self.days)))
        return self._tally.lines or [
            Lines.of(self._keeper.simulated(day)) for day in days
        ]

    @cached_property
    def accounts(self) -> pd.DataFrame:
        """A row for each request, with its part of the mean day."""
        means = self._tally.accounts.T / len(self.days)
        return pd.DataFrame(means, columns=list(ACCOUNTS))

    @cached_property
    def rides(self) -> pd.DataFrame:
        """A row for each request. `served` is the share of days on which it was carried.

        `reason` says why the plan leaves it out, or why it was most often declined. `cost` is
        its part of the mean day's.
        """
        problem = self.plan.problem
        vehicles = {
            request.id: vehicle for request, vehicle, *_ in self.plan.timed_requests()
        }
        rows = [
            (
                request.id,
                request.rider,
                request.type,
                vehicles.get(request.id),
                problem.direct_km(request),
                problem.direct_minutes(request),
            )
            for request in problem.requests
        ]
        table = pd.DataFrame(
            rows,
            columns=["id", "rider", "type", "vehicle", "direct_km", "direct_minutes"],
        )
        table = table.join(self._table("requests", RIDE_MEASURES))
        reasons = left_out(self.plan)
        for (request, why), _ in self._tally.denials.most_common():
            reasons.setdefault(problem.requests[request].id, f"declined, as {why}")
        costs = self.accounts["cost"].to_numpy()
        return table.assign(reason=table["id"].map(reasons), cost=costs)

    @cached_property
    def vehicles(self) -> pd.DataFrame:
        """A row for each vehicle that is planned or paid, and one for each type that was called out."""
        table = self._table("runs", RUN_MEASURES).join(
            self._table("vehicles", RIDE_MEASURES),
        )
        table.insert(0, "vehicle", self._keeper.roll.names)
        if not self.plan.problem.is_electric:
            table = table.drop(columns=list(OF_BATTERIES))
        planned = table.index < len(self.plan.runs)
        paid = (table["vehicles"] > 0) | (table["cost"] > 0)
        return table[planned | paid].reset_index(drop=True)

    @cached_property
    def providers(self) -> pd.DataFrame:
        """A row for each type of vehicle on the mean day, and one for the rides that are handed on.

        `vehicles` is the most that are out at once, as planned or else simulated. Taxis have no `runs`.
        """
        roll = self._keeper.roll
        of_runs = dict(zip(RUN_MEASURES, self._tally.breakdowns.runs.mean, strict=True))
        rides = self._tally.breakdowns.vehicles.mean[RIDE_MEASURES.index("served")]
        by_row = {
            "runs": of_runs["vehicles"] * ~roll.is_hired,
            "rides": rides,
            "cost": of_runs["cost"],
        }
        table = (
            pd.DataFrame(by_row)
            .groupby(roll.provider_of)
            .sum()
            .reindex(range(len(roll.providers)))
        )
        table["vehicles"] = np.maximum(
            self._planned.peaks,
            np.round(self._tally.peaks / len(self.days)),
        )
        table["provider"] = roll.providers
        means = self.simulated.totals.mean()
        if means["handed_on"] or means["third_party_cost"]:
            table.loc[len(table)] = {
                "provider": HANDED_ON,
                "rides": means["handed_on"],
                "cost": means["third_party_cost"],
            }
        return with_shares(table.fillna(0.0))

    @cached_property
    def rider_types(self) -> pd.DataFrame:
        """A row for each type of rider."""
        table = self._table("types", GROUP_MEASURES)
        return pd.DataFrame({"type": self._keeper.types}).join(table)

    @cached_property
    def hours(self) -> pd.DataFrame:
        """A row for each hour in which rides were asked for."""
        table = self._table("hours", GROUP_MEASURES)
        return pd.DataFrame({"hour": self._keeper.hours}).join(table)

    @cached_property
    def denials(self) -> dict[str, float]:
        """For each reason, the bookings that were declined for it on the mean day."""
        counts = Counter[str]()
        for (_, why), days in self._tally.denials.items():
            counts[str(why)] += days
        return {why: count / len(self.days) for why, count in counts.most_common()}

    @cached_property
    def costs_by_pay(self) -> pd.DataFrame:
        """Each day's cost, if the roster's runs were paid by "route", "shift" or "roster".

        Without a roster it has no columns.
        """
        costs = pd.DataFrame(self._tally.costs_by_rule, index=self.days.index)
        return costs.set_axis(list(RULES[: costs.shape[1]]), axis=1)

    def _table(self, breakdown: str, names: Sequence[str]) -> pd.DataFrame:
        moments: Moments = getattr(self._tally.breakdowns, breakdown)
        planned: Moments = getattr(self._planned.breakdowns, breakdown)
        certain = self.conditions.certain
        found = bounded(moments.interval(certain), *bounds(names)[..., np.newaxis])
        columns = dict[str, Floats]()
        for index, name in enumerate(names):
            is_yes_or_no = (
                breakdown == "requests" and MEASURES[name].unit is not Unit.MINUTES
            )
            interval = moments.wilson() if is_yes_or_no and not certain else found
            columns[name] = interval.mean[index]
            columns[f"{name}_planned"] = planned.mean[index]
            columns[f"{name}_ci_low"] = interval.low[index]
            columns[f"{name}_ci_high"] = interval.high[index]
        return pd.DataFrame(columns)

    def events(self, replication: int = 0) -> pd.DataFrame:
        """The log of one day, which may be run again to get it. It raises if that is not the same day."""
        script = self._keeper.script
        names = script.problem.travel.names
        log = self._log(replication)
        table = pd.DataFrame(log, columns=list(Event._fields))
        table["request"] = [
            None if event.request == NOBODY else script.requests[event.request].id
            for event in log
        ]
        table["place"] = [
            None if event.place is None else names[event.place] for event in log
        ]
        if not script.problem.is_electric:
            table = table.drop(columns=["charger", "kwh"])
        return with_clocks(table, "time", "until", "planned")

    def traffic(self, replication: int = 0) -> TravelTimes:
        """The drives as they really went on one day, but for each one's own random factor."""
        self._insist_on_day(replication)
        script = self._keeper.script
        return script.traffic.on(
            DrawSource(script.conditions, self.seed, replication)
        ).travel

    def lateness(self, days: int = 50) -> pd.DataFrame:
        """Where lateness comes from: a row for each stop, in minutes a day over the first `days`.

        `delay_added` arises on the way to a stop, and `delay_passed_on` is what the next stop still
        has of all delay so far. `late_minutes` are past the stop's own window, and
        `late_minutes_caused` are its share of those at this stop and later ones.
        """
        count = min(days, len(self.days))
        return with_clocks(self._traced(count).stops.copy(), "planned")

    def late_roads(self, days: int = 50) -> pd.DataFrame:
        """The roads that lateness comes from: a row for each stretch and direction, the worst first.

        A stretch leads from `from_lat`, `from_lon` to `to_lat`, `to_lon`, and has its `km` and the
        map's id of its `way`. On straight lines it is a whole leg, with no way. `late_minutes` are
        those that it causes in a day, over the first `days`. What they lack of the `late_minutes`
        in `lateness` is not from driving. A jammed road gets the blame even if drivers go round it.
        """
        count = min(days, len(self.days))
        if count not in self._late_roads:
            travel = self._keeper.script.problem.travel
            traffic = [self.traffic(day) for day in range(count)]
            self._late_roads[count] = late_roads(travel, traffic, self._traced(count))
        return self._late_roads[count].copy()

    def _traced(self, days: int) -> Lateness:
        if days not in self._lateness:
            logs = (self._log(day) for day in range(days))
            self._lateness[days] = trace_lateness(self._keeper.script, logs)
        return self._lateness[days]

    @cached_property
    def driven(self) -> Plan | None:
        """The first simulated day, if no ride was booked ahead and so the plan is empty."""
        if self.plan.routes or not is_all_on_the_day(self.plan.problem):
            return None
        return as_driven(self.plan.problem, self._log(0))

    def _log(self, replication: int) -> list[Event]:
        if replication in self._tally.logs:
            return self._tally.logs[replication]
        return self._again(replication, logged=True).log or []

    def _again(self, replication: int, logged: bool) -> Day[Vehicle]:
        """One of the days that were summarised, and no other."""
        self._insist_on_day(replication)
        day = replay(self._keeper.script, self.seed, int(replication), logged)
        if self.conditions.has_own_code:
            again = Tally.of(self._keeper, self._keeper.simulated(day))
            if not self._tally.has_day(replication, again):
                raise InputError(
                    f"Day {replication} went differently when it was run again, so your dispatcher or "
                    "delay depends on more than that day. Take random numbers from desk.random or the "
                    "Generator that delay is given, and keep state in desk.memory.",
                )
        return day

    def _insist_on_day(self, replication: int) -> None:
        if replication not in range(len(self.days)):
            raise InputError(
                f"day {replication} was not simulated: the days are 0 to {len(self.days) - 1}",
            )

    def __repr__(self) -> str:
        mean = self.summary["mean"]
        return (
            f"<Outcome of {len(self.days):,} days: "
            f"cost {mean['cost']:,.2f}, {mean['on_time_share']:.1%} on time>"
        )

    def _repr_html_(self) -> str:
        return self.summary.round(3).to_html(index=False)


def with_shares(providers: pd.DataFrame) -> pd.DataFrame:
    """With each provider's `share` of all rides, and the columns in order."""
    shares = providers["rides"] / (providers["rides"].sum() or np.nan)
    return providers.assign(share=shares)[
        ["provider", "runs", "vehicles", "rides", "share", "cost"]
    ]


def resampled(
    outcome: Outcome, measures: OwnMeasures, days: int | None = None
) -> list[Resampled]:
    """Each of a user's measures, on at most so many of an outcome's days."""
    if not measures:
        return []
    pooled = PooledTrips([[outcome.plan_lines]], outcome.conditions.certain, days)
    return [pooled.resampled(name, measure) for name, measure in measures.items()]


def compare(
    base: Outcome, other: Outcome, measures: OwnMeasures | None = None
) -> pd.DataFrame:
    """Find how two outcomes differ. Each day is paired with itself, for precision.

    Args:
        base: One plan's outcome.
        other: Another's, simulated with the same seed.
        measures: Your own by name, as for `Outcome.estimate`. Each is a further row.

    Returns:
        A row for each metric: both means, the `difference` of `other` less `base`,
        and its 95% interval.

    Example:
        >>> usual = sim.simulate(plan, replications=1)
        >>> slow = sim.simulate(plan, sim.Conditions(slowdown=1.5), replications=1)
        >>> float(sim.compare(usual, slow).loc["ride_mean", "difference"])
        5.0
    """
    if base.seed != other.seed:
        raise InputError(
            f"the outcomes met different days: their seeds are {base.seed} and {other.seed}",
        )
    measures = checked(measures)
    days = min(len(base.days), len(other.days))
    return with_differences(
        other.sample.less(base.sample),
        resampled(base, measures, days),
        resampled(other, measures, days),
    )
