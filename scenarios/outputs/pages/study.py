"""What can be concluded from a study. A tie is named as a tie."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from scenarios.notes import QuestionNote
from scenarios.outputs.pages import phrases, words
from scenarios.outputs.pages.batteries import about_flat_batteries
from scenarios.outputs.pages.opening import Tile
from scenarios.outputs.pages.phrases import count, is_clear, listed, value
from scenarios.questions.study.fewest import meets
from scenarios.questions.study.names import plural
from scenarios.questions.study.notes import StudyNote
from scenarios.questions.study.study import Study
from sim.replay.day import NOT_CARRIED
from sim.replay.denials import remedy
from sim.results.measures import MEASURES
from sim.results.samples import SOURCES

_MOST_NAMED = 3
_MOST_TOLD = 8  # options of a service on demand
_REMEDIES = {
    "demand": ("the choice of days", "more days of demand"),
    "search": ("the planner's luck", "more repeats or a longer --time"),
    "delays": ("the delays", "more simulation.replications"),
}
_OF_DEMAND = ("requests.", "service.area", "transit.")  # keys
_WARNINGS = (
    QuestionNote.RUNS_ON_OWN_DAYS,
    StudyNote.FOREKNOWLEDGE,
    StudyNote.UNFORESEEN_COLD,
)


class Step(NamedTuple):
    """What the step from one level of demand to the next costs, for a study's page."""

    smaller: str
    larger: str
    otherwise: str  # what both have in common
    trips: float  # more, a day
    cost: str  # of each, in words


_FEW_RIDERS = 0.02  # a share
_FEW_RUNS = 0.005  # likewise


class Findings:
    """What the terminal and the page say of a study. Variants go by their row in its `means`."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._cases = study.cases
        self.names = [case.variant.title for case in self._cases]
        self.demand_differs = len({case.demand for case in self._cases}) > 1
        self.is_on_demand = any(
            request.booked_at is not None for request in study.base.problem.requests
        )
        self.has_walks = any(
            case.result.summary["mean"]["walk_mean"] > 0 for case in self._cases
        )
        fares = {round(case.result.summary["mean"]["fares"], 6) for case in self._cases}
        self.has_fares = any(fares)
        self._fares_differ = len(fares) > 1
        # The day with the fewest riders would always be the cheapest.
        self.cost = "cost_per_trip" if self.demand_differs else "cost"
        aims = {
            "served_share": 1,
            self.cost: -1,
            "on_time_share": 1,
        }  # and which way is better
        self._merits = study.means(list(aims))[list(aims)].fillna(0.0) * pd.Series(aims)
        self._gap = cache(
            lambda row, other: self._cases[row].against(self._cases[other]),
        )

    def _differ(self, row: int, other: int, metric: str) -> bool:
        return is_clear(*self._gap(row, other).loc[metric, ["ci_low", "ci_high"]])

    def _best(self, metric: str, among: Sequence[int]) -> list[int]:
        """The best by its mean, and then those that cannot be told from it."""
        merits = (
            -self._study.means([metric])[metric]
            if metric == "subsidy"
            else self._merits[metric]
        )
        best, *rest = sorted(among, key=lambda row: -merits[row])
        return [best, *(row for row in rest if not self._differ(row, best, metric))]

    @cached_property
    def worth_choosing(self) -> list[int]:
        """Those that no other clearly beats on one aim while it is as good on the others."""

        def is_beaten(row: int) -> bool:
            as_good = self._merits >= self._merits.loc[row] - 1e-9
            rivals = self._merits.index[as_good.all(axis=1)]
            return any(
                self._differ(row, other, aim)
                for other in rivals
                if other != row and other in self._lasting
                for aim in self._merits.columns
            )

        return [row for row in self._lasting if not is_beaten(row)]

    @cached_property
    def _lasting(self) -> list[int]:
        """Those whose batteries run flat hardly more often than in the best. Only they are ranked."""
        means = [case.result.summary["mean"] for case in self._cases]
        flat = [each["flat_batteries"] / max(each["runs"], 1.0) for each in means]
        return [row for row, share in enumerate(flat) if share <= min(flat) + _FEW_RUNS]

    def conclusions(self) -> Iterator[str]:
        if self._study.question:
            yield self._about_fewest()
        elif len(self._cases) == 1:
            yield (
                f"A day costs {self._figure(0, 'cost')}, "
                f"with {self._figure(0, 'on_time_share')} of rides on time."
            )
        elif self.demand_differs:
            yield from self._about_demand()
        elif (
            self.is_on_demand
            and self._cases
            and len(self._fullest()) < len(self._cases)
        ):
            yield from self._about_shares()
        elif self._cases:
            fullest = self._fullest()
            yield from self._about_the_others(fullest)
            if self._fares_differ:
                yield self._ranking("subsidy", "least subsidised", fullest)
            yield self._ranking("cost", "cheapest", fullest)
            yield self._ranking("on_time_share", "most punctual", fullest)
        yield from about_flat_batteries(self.means_by_name().items())

    def _about_shares(self) -> Iterator[str]:
        """A smaller fleet is cheaper only in that it declines more."""
        means = self._study.means(["served_share", "cost_per_trip"])
        fewest, *_, most = (
            means["served_share"].fillna(0.0).to_numpy().argsort().tolist()
        )
        yield (
            f"The share of requests carried runs from {self._figure(fewest, 'served_share')} "
            f"with {self.names[fewest]} to {self._figure(most, 'served_share')} with {self.names[most]}."
        )
        low, high = (
            self._shown(cost, "cost_per_trip")
            for cost in means["cost_per_trip"].agg(["min", "max"])
        )
        yield f"A passenger trip costs from {low} to {high}."

    def on_demand(self) -> Iterator[str]:
        """A sentence for each option, if riders book on the day and the options are few."""
        if self.is_on_demand and len(self._cases) <= _MOST_TOLD:
            for name, means in self.means_by_name().items():
                yield f"With {name}: {words.on_demand(means, self._study.base.currency)}."

    def columns(self) -> dict[str, str]:
        """The metrics of the page's tables, with their headings."""
        columns = {
            "cost": "Cost a day",
            "cost_per_trip": "Per trip",
            "served_share": "Share carried",
        }
        if self.is_on_demand:
            columns |= {
                "wait_mean": "Wait (min)",
                "wait_p90": "9 in 10 wait",
                "shared_share": "Shared",
            }
        else:
            columns |= {"on_time_share": "On time", "ride_mean": "Ride (min)"}
        if self.has_fares:
            columns["subsidy"] = "Subsidy a day"
        if any(case.result.summary["mean"]["energy_kwh"] for case in self._cases):
            columns |= {
                "flat_batteries": "Flat batteries",
                "plug_wait": "Plug wait (min)",
                "peak_kw": "Mean peak kW",
            }
        if self.has_walks:
            columns["walk_mean"] = "Walk (min)"
        if any(
            case.result.summary["mean"]["corridor_share"] >= 0 for case in self._cases
        ):
            columns |= {
                "corridor_share": "In the corridor",
                "cost_outside_corridor": "Cost outside it",
                "longer_than_bus_share": "Longer than the bus",
            }
        return columns

    def as_text(self) -> str:
        """The page's table, for the terminal."""
        columns = self.columns()
        means = self._study.means(list(columns))
        shown = {
            heading: [value(number, metric) for number in means[metric]]
            for metric, heading in columns.items()
        }
        return pd.DataFrame(shown, self.names).to_string(max_rows=30)

    def _fullest(self) -> list[int]:
        """A few days show no clear difference, but riders who are left out still make an option cheap."""
        shares = self._merits["served_share"].to_numpy()
        rows = self._best("served_share", self._lasting)
        return [
            row
            for row in rows
            if shares[row] >= shares[self._lasting].max() - _FEW_RIDERS
        ]

    def _about_the_others(self, fullest: Sequence[int]) -> Iterator[str]:
        if flat := len(self._cases) - len(self._lasting):
            yield f"In {flat} of {len(self._cases)} options batteries run flat, so those are not ranked."
        if short := len(self._lasting) - len(fullest):
            yield (
                f"{short} of {len(self._cases)} options leave more "
                "riders behind than the others do, and are not ranked."
            )

    def _about_demand(self) -> Iterator[str]:
        costs = self._study.means(["cost_per_trip"])["cost_per_trip"].to_numpy()
        ranked = [
            row for row in costs.argsort().tolist() if not math.isnan(costs[row])
        ] or [0]
        low, high = (
            f"{self._shown(costs[row], 'cost_per_trip')} ({self.names[row]})"
            for row in (ranked[0], ranked[-1])
        )
        yield (
            "The options differ in demand, so they are compared by the "
            f"cost of a passenger trip. It runs from {low} to {high}."
        )
        steps = list(self.further_trips())
        for step in [step for step in steps if step.otherwise == steps[0].otherwise][
            :_MOST_NAMED
        ]:
            given = f" ({step.otherwise})" if step.otherwise else ""
            yield f"From {step.smaller} to {step.larger}{given}, a further trip costs {step.cost}."

    def further_trips(self) -> Iterator["Step"]:
        """Between options that differ in their demand alone, from each to the next larger."""
        alike: dict[str, list[int]] = {}
        for row, case in enumerate(self._cases):
            others = {
                key: item
                for key, item in case.variant.changes.items()
                if not key.startswith(_OF_DEMAND)
            }
            alike.setdefault(repr(sorted(others.items())), []).append(row)
        for rows in alike.values():
            rows.sort(key=lambda row: len(self._cases[row].demand))
            for smaller, larger in pairwise(rows):
                gap = self._gap(larger, smaller)
                trips = gap["difference"]["passenger_trips"]
                if (
                    trips > 0
                    and self._cases[smaller].demand != self._cases[larger].demand
                ):
                    each, least, most = (
                        gap.loc["cost", ["difference", "ci_low", "ci_high"]] / trips
                    )
                    cost = self._within(each, least, most, "cost_per_trip")
                    lost = sum(gap["difference"][fate] for fate in NOT_CARRIED)
                    if lost >= 0.05:
                        cost += f", and {phrases.few(lost)} more rides a day are not carried"
                    before, after = (
                        self._cases[row].variant.names for row in (smaller, larger)
                    )
                    common = [
                        name for key, name in before.items() if after[key] == name
                    ]
                    own = [
                        ", ".join(name for name in names.values() if name not in common)
                        for names in (before, after)
                    ]
                    yield Step(own[0], own[1], ", ".join(common), trips, cost)

    def means_by_name(self) -> dict[str, dict[str, float]]:
        return {
            name: words.means_of(case.result.summary)
            for name, case in zip(self.names, self._cases, strict=True)
        }

    def not_carried(self) -> Iterator[str]:
        """Of the variants that leave out the fewest riders and the most."""
        means = self.means_by_name()
        lost = {
            name: sum(mean[fate] for fate in (*NOT_CARRIED, "handed_on"))
            for name, mean in means.items()
        }
        if not lost:
            return
        best = min(lost, key=lost.__getitem__)
        worst = max(lost, key=lost.__getitem__)
        if len(lost) == 1 or not lost[worst]:
            yield self._not_carried(worst)
            return
        yield f"At worst, with {worst}: {self._not_carried(worst)}"
        if lost[best] < lost[worst]:
            yield f"At best, with {best}: {self._not_carried(best)}"

    def _not_carried(self, name: str) -> str:
        case = self._cases[self.names.index(name)]
        denials = case.result.denials
        sentence = words.not_carried(
            self._study.base,
            words.means_of(case.result.summary),
            denials,
        )
        return f"{sentence} {remedy(denials, case.scenarios[0].conditions)}".strip()

    def _ranking(self, metric: str, best: str, among: Sequence[int]) -> str:
        leaders = self._best(metric, among)
        if len(leaders) == 1:
            return f"The {best} option is {self.names[leaders[0]]}, at {self._figure(leaders[0], metric)}."
        means = [self._cases[row].result.summary["mean"][metric] for row in leaders]
        low = self._shown(min(means), metric)
        high = self._shown(max(means), metric)
        span = low if low == high else f"{low} to {high}"
        if len(leaders) == len(among):
            everyone = (
                "all" if len(among) == len(self._cases) else "all that are ranked"
            )
            return (
                f"The study cannot tell which is the {best}: {everyone} tie, at {span}."
            )
        if len(leaders) > _MOST_NAMED:
            named = f"among them {self.names[leaders[0]]}"
        else:
            named = "namely " + "; ".join(self.names[row] for row in leaders)
        return f"{len(leaders)} options tie as the {best}, at {span}, {named}."

    def _shown(self, number: float, metric: str) -> str:
        return phrases.in_units(number, metric, currency=self._study.base.currency)

    def _figure(self, row: int, metric: str) -> str:
        figures = self._cases[row].result.summary.loc[metric].to_dict()
        return self._within(
            figures["mean"],
            figures["ci_low"],
            figures["ci_high"],
            metric,
        )

    def _within(self, number: float, least: float, most: float, metric: str) -> str:
        mean, low, high = (
            self._shown(figure, metric) for figure in (number, least, most)
        )
        return mean if low == high else f"{mean} (95% interval {low} to {high})"

    def _about_fewest(self) -> str:
        study = self._study
        question = self._study.question
        assert question is not None
        aim = f"carry {question.served:.1%} of those who want a ride"
        if question.on_time:
            aim += f", with {question.on_time:.1%} of accepted rides carried on time"
        if study.days > 1:
            aim += f", on each of {study.days} days"
        met = {}  # by the size of the fleet: how many of its plans met the aim
        for case in self._cases:
            size = case.variant.labels[study.keys[0]]
            met[size] = sum(meets(repeat, question) for repeat in case.repeats)
        if study.fewest is None:
            return f"No number of {plural(question.type)} up to {max(met)} was found to {aim}."
        plans = study.days * study.repeats
        fewer = met.get(study.fewest - 1, 0)
        sure = f"With that many, {met[study.fewest]} of {count(plans, 'plan')} did so"
        if study.fewest > 0:
            sure += f", and with one fewer, {fewer or 'none'}"
        fleet = words.runs_and_vehicles(
            study.fewest,
            self._most_at_once(study.fewest),
            question.type,
        )
        answer = f"It takes {fleet} to {aim}. {sure}."
        if met[study.fewest] < plans or (fewer > 0 and study.days == 1):
            answer += " It is a close call."
        return answer

    def _most_at_once(self, runs: int) -> int:
        """Of the type whose fewest were sought, on the busiest day with so many runs."""
        study = self._study
        assert study.question
        (case,) = (
            case for case in self._cases if case.variant.labels[study.keys[0]] == runs
        )
        vehicles = case.result.providers.set_index("provider")["vehicles"]
        return math.ceil(vehicles.get(study.question.type, runs) - 1e-9) or runs

    def tiles(self) -> list[Tile]:
        """Of the one option that answers the study, or else the range of them all."""
        study = self._study
        cases = self._cases
        if (
            cases
            and not study.question
            and not self.demand_differs
            and not self.is_on_demand
        ):
            cases = [cases[row] for row in self._fullest()]  # the others are not ranked
        if study.question and study.fewest is not None:
            cases = [
                case
                for case in cases
                if case.variant.labels[study.keys[0]] == study.fewest
            ]
        if not cases:
            return []
        tiles = []
        for metric in (self.cost, "on_time_share", "served_share", "runs"):
            means = pd.Series([case.result.summary["mean"][metric] for case in cases])
            best, worst = means.max(), means.min()
            if metric in (self.cost, "runs"):
                best, worst = worst, best
            note = (
                f"at best, and {self._shown(worst, metric)} at worst"
                if best != worst
                else ""
            )
            tiles.append(Tile(MEASURES[metric].label, self._shown(best, metric), note))
        return tiles

    def sources(self, metric: str) -> dict[str, float]:
        """Each source's mean share of the variance, over the variants."""
        table = self._study.sources
        rows = table[table["metric"] == metric]
        return {source: float(rows[source].mean()) for source in SOURCES}

    def warnings(self) -> list[str]:
        """What a reader has to know before any figure."""
        messages = filter(None, [self._study.about_the_days, *self._study.base.notes])
        return [message for message in messages if message.code in _WARNINGS]

    def _about_rosters(self) -> Iterator[str]:
        study = self._study
        if study.repeats == 1:
            yield (
                "They leave out the luck of a roster's design, which may be far larger. "
                "With more repeats, each has a design of its own."
            )
        yield f"Every run is paid in full. {study.about_the_days}"

    def coverage(self) -> Iterator[str]:
        study = self._study
        covered = []
        if study.days > 1:
            covered.append("the days of demand")
        if study.days * study.repeats > 1:
            covered.append("the planner's luck")
        if study.about_the_days and study.repeats > 1:
            covered.append("the luck of a roster's design")
        covered.append("the delays")
        yield (
            f"Each option was planned {'once' if study.repeats == 1 else count(study.repeats, 'time')} "
            f"on {count(study.days, 'day')} of demand. "
            f"The intervals cover {listed(covered)}."
        )
        if study.about_the_days:
            yield from self._about_rosters()
        if study.days == 1:
            days = "10" if study.base.synthetic else '"all"'
            yield f"To cover other days' demand, add days = {days} to the study."
        if shares := {
            source: share for source, share in self.sources("cost").items() if share > 0
        }:
            largest = max(shares, key=shares.__getitem__)
            source, remedy = _REMEDIES[largest]
            yield f"Most of the doubt about cost comes from {source}, so {remedy} would narrow it."
        if borrowed := sum(
            each.maker is not each.search
            for case in self._cases
            for each in case.repeats
        ):
            yield (
                f"In {count(borrowed, 'case')}, a neighbouring "
                "option's plan was valid and better, and was used."
            )
