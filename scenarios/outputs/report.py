"""The report: one HTML file that needs nothing else."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from network.basics.clock import format_clock
from network.basics.storage import write_text
from planner import Front
from planner.model.criteria import CRITERIA
from scenarios.experiment.results import PeriodComparison, PeriodOutcome
from scenarios.inputs.scenario import Scenario
from scenarios.outputs.pages import (
    assumptions,
    backtest,
    batteries,
    budget,
    buses,
    comparison,
    equal_service,
    opening,
    phrases,
    roster,
    scope,
    words,
)
from scenarios.outputs.pages import front as front_page
from scenarios.outputs.pages.late_roads import about_late_roads
from scenarios.outputs.pages.privacy import Disclosure
from scenarios.outputs.pages.rendering import new_environment
from scenarios.outputs.pages.stress import COLUMNS, StressFindings
from scenarios.outputs.pages.study import Findings
from scenarios.outputs.terms import labels, labels_of_totals
from scenarios.questions.backtest.result import Backtest
from scenarios.questions.compare import Comparison, as_period
from scenarios.questions.front import simulate_front, simulated_means
from scenarios.questions.roster.design import RosterDesign
from scenarios.questions.study.study import Study
from sim import Outcome
from sim.reliability.verdict import holds_under
from sim.results.measures import MEASURES, Unit
from sim.results.tally import LOGGED_DAYS

if TYPE_CHECKING:
    import jinja2

_MOST_ROWS = 10  # in a list of the worst cases


def report(
    scenario: Scenario,
    result: Outcome
    | Front
    | Study
    | Comparison
    | PeriodOutcome
    | PeriodComparison
    | Backtest
    | RosterDesign,
    path: str | Path,
) -> None:
    """Write a page that needs nothing else, to open in a browser or to send on.

    It names no rider and no address, unless the scenario has `report.riders = true`.

    Args:
        scenario: Its notes and assumptions are shown, in its units. For a period, give the
            `scenario` of one of its outcomes.
        result: A simulated plan or period, a comparison, a study, a back-test, a designed
            roster, or a front, whose plans are then simulated.
        path: The .html file to write.
    """
    path = Path(path)
    if isinstance(result, Outcome | Comparison):
        scenario, result = as_period(scenario, result)
    if isinstance(result, Front):
        front_report(scenario, result, simulate_front(scenario, result), path)
    elif isinstance(result, PeriodComparison):
        result = comparison.in_words(result)
        _write(
            "comparison",
            scenario,
            path,
            **_about_sides(result),
            **_about_plans(result.one_day),
        )
    elif isinstance(result, PeriodOutcome) and result.one_day:
        _write(
            "outcome",
            scenario,
            path,
            period=result,
            **_about_outcome(scenario, result.one_day),
        )
    elif isinstance(result, PeriodOutcome):
        _write("period", scenario, path, period=result)
    elif isinstance(result, Backtest):
        _write("backtest", scenario, path, found=result, says=backtest)
    elif isinstance(result, RosterDesign):
        _write(
            "roster",
            scenario,
            path,
            design=result,
            says=roster,
            **_about_sides(result.comparison),
        )
    else:
        _study_report(scenario, result, path)


def _study_report(scenario: Scenario, study: Study, path: Path) -> None:
    title = study.name or scenario.problem.name or "A study"
    findings = Findings(study)
    if study.stress is None:
        _write("study", scenario, path, study=study, findings=findings, title=title)
        return
    _write(
        "stress",
        scenario,
        path,
        study=study,
        findings=StressFindings(study),
        title=title,
        columns=COLUMNS,
        means=findings.means_by_name(),
    )


def front_report(
    scenario: Scenario,
    front: Front,
    replayed: pd.DataFrame,
    path: Path,
) -> None:
    knee = front.plans.index(front.pick())
    offered = front_page.choices(front, replayed)
    means = {
        f"{choice.name} ({choice.number})": simulated_means(replayed, choice.number)
        for choice in offered
    }
    _write(
        "front",
        scenario,
        path,
        front=front,
        replayed=replayed,
        choices=offered,
        means=means,
        balanced=simulated_means(replayed, knee),
    )


def _about_sides(compared: PeriodComparison) -> dict[str, Any]:
    return {
        "compared": compared,
        "means": {
            name: words.means_of(outcome.summary)
            for name, outcome in compared.outcomes.items()
        },
        "measures": compared.table.set_index(["plan", "metric"]),
    }


def _about_plans(outcomes: Mapping[str, Outcome]) -> dict[str, Any]:
    """Of one day."""
    routes = [route for outcome in outcomes.values() for route in outcome.plan.routes]
    times = [stop.time for route in routes for stop in route.stops] or [0.0]
    return {
        "one_day": outcomes,
        "hours": (min(times) - 15, max(times) + 15),
        "lateness": {name: _lateness(outcome) for name, outcome in outcomes.items()},
    }


def _about_outcome(scenario: Scenario, outcome: Outcome) -> dict[str, Any]:
    from scenarios.outputs.figures.playback import playback

    problem = outcome.plan.problem
    has_a_map = problem.travel.coordinates is not None and bool(problem.requests)
    days = _days_traced(outcome)
    return _lateness(outcome) | {
        "days_traced": days,
        "about_late_roads": _about_roads(outcome, days) if has_a_map else None,
        "outcome": outcome,
        "plan": outcome.plan,
        "driven": outcome.driven,
        "conditions": outcome.conditions,
        "verdict_holds": holds_under(outcome.plan, outcome.conditions),
        "playback": playback(outcome, scenario.units, scenario.zone)
        if has_a_map
        else None,
    }


def _about_roads(outcome: Outcome, days: int) -> str | None:
    from scenarios.outputs.figures.road_figures import minutes_by_main_street

    stretches = outcome.late_roads(days)
    return about_late_roads(
        late=outcome.lateness(days)["late_minutes"].sum(),
        driving=stretches["late_minutes"].sum(),
        by_street=minutes_by_main_street(outcome.plan.problem.travel, stretches),
    )


def _days_traced(outcome: Outcome) -> int:
    """Each is run again, but for a dispatcher's first days."""
    dispatcher = outcome.conditions.dispatcher(outcome.plan.problem)
    return min(30 if dispatcher == "none" else LOGGED_DAYS, len(outcome.days))


def _lateness(outcome: Outcome) -> dict[str, Any]:
    rides = outcome.rides
    plan = outcome.plan
    times = {request.id: pickup for request, _, pickup, _ in plan.timed_requests()}
    fragile = rides[rides["on_time_share"] < 1].nsmallest(_MOST_ROWS, "on_time_share")
    sources = outcome.lateness(_days_traced(outcome))
    by_route = sources.groupby("vehicle")[
        ["late_minutes", "late_minutes_caused", "delay_added"]
    ].sum()
    pickups = [times.get(name, float("nan")) for name in fragile["id"]]
    worst = sources[sources["late_minutes_caused"] >= 0.05].head(_MOST_ROWS)
    return {
        "fragile": fragile.assign(pickup=pickups, request=fragile["id"], kind="pickup"),
        "sources": worst,
        "late_routes": by_route[by_route["late_minutes"] >= 0.05].nlargest(
            5,
            "late_minutes",
        ),
    }


def _by_group(outcome: PeriodOutcome) -> dict[str, list[dict[str, Any]]]:
    """For each column of `report.group_by`, a row for each value. The dearest come first."""
    tables = {}
    for column, rows in outcome.groups.groupby("column", sort=False):
        table = rows.pivot(index="value", columns="metric", values="mean")
        table["cost_a_year"] = outcome.by_group(str(column), outcome.year.weights)[
            "cost"
        ]
        tables[str(column)] = (
            table.sort_values("cost", ascending=False).reset_index().to_dict("records")
        )
    return cast(Any, tables)


def _write(page: str, scenario: Scenario, path: Path, **context: Any) -> None:
    usual = {
        "title": scenario.problem.name or "A dial-a-ride plan",
        "conditions": scenario.conditions,
    }
    templates = _templates(scenario.units, scenario.currency)
    templates.globals["scope"] = scope
    templates.globals["disclosure"] = Disclosure(scenario.reporting.riders)
    template = templates.get_template(f"{page}.html")
    write_text(
        path,
        template.render(usual | context, scenario=scenario),
    )


def _templates(units: str, currency: str) -> jinja2.Environment:
    from markupsafe import Markup

    from scenarios.outputs.figures import (
        backtest_figures,
        battery_figures,
        front_figures,
        map_figures,
        opening_figures,
        outcome_figures,
        period_figures,
        plan_figures,
        road_figures,
        roster_figures,
        stress_figures,
        study_figures,
    )
    from scenarios.outputs.figures.plan_figures import MOST_TIMELINE_ROWS
    from scenarios.outputs.figures.style import SERIES, to_svg

    environment = new_environment()
    environment.filters |= {
        # Matplotlib escapes the text in it.
        "svg": lambda figure: Markup(to_svg(figure)),
        "value": partial(phrases.in_units, units=units, currency=currency),
        "share": phrases.share,
        "money": lambda amount: phrases.money(amount, currency),
        "roughly": lambda amount: phrases.roughly(amount, currency),
        "clock": format_clock,
        "rows": lambda table: table.to_dict("records"),
        "text": lambda cell: "" if pd.isna(cell) else cell,
    }
    environment.globals |= {
        "figures": vars(plan_figures)
        | vars(opening_figures)
        | vars(outcome_figures)
        | vars(front_figures)
        | vars(study_figures)
        | vars(stress_figures)
        | vars(map_figures)
        | vars(road_figures)
        | vars(period_figures)
        | vars(roster_figures)
        | vars(backtest_figures)
        | vars(battery_figures),
        "words": words,
        "phrases": phrases,
        "budget": budget,
        "batteries": batteries,
        "buses": buses,
        "opening": opening,
        "front_page": front_page,
        "by_group": _by_group,
        "assumptions": assumptions,
        "comparison": comparison,
        "equal_service": equal_service,
        "labels": labels(units),
        "labels_of_totals": labels_of_totals(units),
        "shares": [
            name for name, measure in MEASURES.items() if measure.unit is Unit.SHARE
        ],
        "criteria": CRITERIA,
    }
    environment.globals |= {"colours": SERIES, "timeline_rows": MOST_TIMELINE_ROWS}
    return environment
