"""The map that plays a day back, in a notebook's cell."""

import html
from dataclasses import dataclass, field
from numbers import Integral

from network import InputError
from planner import Plan
from scenarios.inputs.geography.zones import Zone
from scenarios.outputs.pages.rendering import new_environment
from sim import Outcome, simulate

_HEIGHT = 610  # pixels


@dataclass(frozen=True)
class Player:
    """Shows a notebook the map that plays a day back. `explore` makes one.

    Attributes:
        title: Which day it is.
        page: The whole of it as HTML, which can be saved as a file.
    """

    title: str
    page: str = field(repr=False)

    def _repr_html_(self) -> str:
        # A frame keeps its ids, styles and script apart from the notebook and from other maps.
        return (
            f'<iframe title="{html.escape(self.title)}" sandbox="allow-scripts" '
            f'style="width: 100%; height: {_HEIGHT}px; border: 0" '
            f'srcdoc="{html.escape(self.page)}"></iframe>'
        )


def explore(result: Outcome | Plan, day: int = 0, units: str = "km") -> Player:
    """Play a day back on a map, in a notebook's cell. It loads nothing from the internet.

    Like a report's map, it shows where each stop is, with its request's id.

    Args:
        result: What `sim.simulate` found, or a plan, which is driven with no delays.
        day: Which of an outcome's simulated days, from 0.
        units: "km" or "miles", for the scale.

    Returns:
        What a notebook shows as the map. Its `page` is the HTML.

    Example:
        >>> plan = planner.solve(scenarios.load("scenario.toml").problem, iterations=10)
        >>> scenarios.explore(sim.simulate(plan, replications=3), day=2)
        Player(title='Simulated day 2, of days 0 to 2')
    """
    from scenarios.outputs.figures.playback import playback
    from scenarios.outputs.figures.style import SERIES

    if not isinstance(result, Outcome | Plan):
        raise InputError(
            f"explore takes a plan or the outcome of sim.simulate, not a {type(result).__name__}"
        )
    if units not in ("km", "miles"):
        raise InputError(f'units are "km" or "miles", not {units!r}')
    plan = result if isinstance(result, Plan) else result.plan
    if plan.problem.travel.coordinates is None:
        raise InputError(
            "there is no map to explore, as this problem has only a matrix. "
            "figures.timeline(plan) shows each vehicle's day."
        )
    title = _title(result, day)
    outcome = simulate(plan, replications=1) if isinstance(result, Plan) else result
    template = new_environment().get_template("explore.html")
    played = playback(outcome, units, Zone(), int(day))
    return Player(title, template.render(title=title, playback=played, colours=SERIES))


def _title(result: Outcome | Plan, day: int) -> str:
    """A day that there is not is refused."""
    if isinstance(result, Plan):
        if day != 0:
            raise InputError(
                f"day: a plan has no day {day!r}. Explore the outcome of sim.simulate instead."
            )
        return "The plan, driven with no delays"
    last = len(result.days) - 1
    if not isinstance(day, Integral) or not 0 <= day <= last:
        raise InputError(f"day: the simulated days are 0 to {last}, not {day!r}")
    return f"Simulated day {day}, of days 0 to {last}"
