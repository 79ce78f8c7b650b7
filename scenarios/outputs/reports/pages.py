"""The report: one HTML file that needs nothing else."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from network.basics.clock import format_clock
from network.basics.storage import write_text
from planner import Front
from planner.model.criteria import CRITERIA
from scenarios.analyses.comparing import Comparison
from scenarios.analyses.fronts import simulate_front, simulated_means
from scenarios.inputs.scenario import Scenario
from scenarios.outputs.reports import assumptions, verdicts, words
from scenarios.outputs.reports.findings import Findings
from scenarios.outputs.terms import LABELS, per_km, worded
from scenarios.studies.study import Study
from sim import Outcome
from sim.reliability.verdict import holds_under

if TYPE_CHECKING:
    import jinja2

_MOST_ROWS = 10  # in a list of the worst cases


def report(
    scenario: Scenario,
    result: Outcome | Front | Study | Comparison,
    path: str | Path,
) -> None:
    """Write a page that needs nothing else, to open in a browser or to send on.

    Args:
        scenario: Its notes and assumptions are shown, in its units.
        result: A simulated plan, a comparison, a study, or a front, whose plans are then
            simulated.
        path: The .html file to write.
    """
    if isinstance(result, Front):
        front_report(scenario, result, simulate_front(scenario, result), Path(path))
    elif isinstance(result, Comparison):
        _write("comparison", scenario, Path(path), **_about_comparison(result))
    elif isinstance(result, Study):
        title = result.name or scenario.problem.name or "A study"
        _write(
            "study",
            scenario,
            Path(path),
            study=result,
            findings=Findings(result),
            title=title,
        )
    else:
        _write("outcome", scenario, Path(path), **_about_outcome(result))


def front_report(
    scenario: Scenario,
    front: Front,
    replayed: pd.DataFrame,
    path: Path,
) -> None:
    knee = front.plans.index(front.pick())
    _write(
        "front",
        scenario,
        path,
        front=front,
        replayed=replayed,
        knee=knee,
        at_the_knee=simulated_means(replayed, knee),
    )


def _about_comparison(comparison: Comparison) -> dict[str, Any]:
    plans = [outcome.plan for outcome in comparison.outcomes.values()]
    times = [
        stop.time for plan in plans for route in plan.routes for stop in route.stops
    ] or [0.0]
    return {
        "comparison": comparison,
        "means": {
            name: words.means_of(outcome.summary)
            for name, outcome in comparison.outcomes.items()
        },
        "measures": comparison.table.set_index(["plan", "metric"]),
        "hours": (min(times) - 15, max(times) + 15),
        "lateness": {
            name: _lateness(outcome) for name, outcome in comparison.outcomes.items()
        },
    }


def _about_outcome(outcome: Outcome) -> dict[str, Any]:
    from scenarios.outputs.reports.playback import playback

    has_a_map = outcome.plan.problem.travel.coordinates is not None
    return _lateness(outcome) | {
        "outcome": outcome,
        "plan": outcome.plan,
        "conditions": outcome.conditions,
        "verdict_holds": holds_under(outcome.plan, outcome.conditions),
        "playback": playback(outcome) if has_a_map else None,
    }


def _lateness(outcome: Outcome) -> dict[str, Any]:
    rides = outcome.rides
    plan = outcome.plan
    times = {request.id: pickup for request, _, pickup, _ in plan.timed_requests()}
    fragile = rides[rides["on_time_share"] < 1].nsmallest(_MOST_ROWS, "on_time_share")
    sources = outcome.lateness(days=30 if outcome.conditions.dispatch == "none" else 5)
    by_route = sources.groupby("vehicle")[
        ["late_minutes", "late_minutes_caused", "delay_added"]
    ].sum()
    pickups = [times.get(name, float("nan")) for name in fragile["id"]]
    return {
        "fragile": fragile.assign(
            pickup=pickups,
        ),
        "sources": sources[sources["late_minutes_caused"] >= 0.05].head(_MOST_ROWS),
        "late_routes": by_route[by_route["late_minutes"] >= 0.05].nlargest(
            5,
            "late_minutes",
        ),
    }


def _write(page: str, scenario: Scenario, path: Path, **context: Any) -> None:
    usual = {
        "title": scenario.problem.name or "A dial-a-ride plan",
        "conditions": scenario.conditions,
    }
    template = _templates(scenario.units).get_template(f"{page}.html")
    write_text(
        path,
        template.render(usual | context, scenario=scenario),
    )


def _templates(units: str) -> jinja2.Environment:
    import jinja2
    from markupsafe import Markup

    from scenarios.outputs.reports import (
        front_figures,
        outcome_figures,
        plan_figures,
        study_figures,
    )
    from scenarios.outputs.reports.plan_figures import MOST_TIMELINE_ROWS
    from scenarios.outputs.reports.style import SERIES, to_svg

    loader = jinja2.PackageLoader("scenarios.outputs.reports")
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {
        "svg": lambda figure: Markup(
            to_svg(figure),
        ),  # matplotlib escapes the text in it
        "value": lambda number, metric="", signed=False: words.value(
            number * per_km(metric, units),
            metric,
            signed,
        ),
        "clock": format_clock,
        "rows": lambda table: table.to_dict("records"),
        "text": lambda cell: "" if pd.isna(cell) else cell,
    }
    environment.globals |= {
        "figures": vars(plan_figures)
        | vars(outcome_figures)
        | vars(front_figures)
        | vars(study_figures),
        "words": words,
        "assumptions": assumptions,
        "verdicts": verdicts,
        "labels": {metric: worded(label, units) for metric, label in LABELS.items()},
        "criteria": CRITERIA,
    }
    environment.globals |= {"colours": SERIES, "timeline_rows": MOST_TIMELINE_ROWS}
    return environment
