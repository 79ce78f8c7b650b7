"""A scenario's requests and its fleet, as a notebook shows them."""

import html
from collections.abc import Mapping

import pandas as pd

from network.basics.clock import format_clock
from planner import Problem, Stop

_MOST_ROWS = 10


def window_of(stop: Stop | None) -> str:
    if not stop:
        return ""
    opens = format_clock(stop.earliest)
    closes = format_clock(stop.latest)
    if opens and closes:
        return f"{opens}-{closes}"
    if opens:
        return f"from {opens}"
    return f"by {closes}" if closes else ""


def spaces_of(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {space}" for space, count in counts.items())


def as_html(title: str, problem: Problem) -> str:
    names = problem.travel.names
    requests = pd.DataFrame(
        {
            "id": request.id,
            "rider": request.rider or "",
            "needs": spaces_of(request.uses),
            "from": request.pickup.address or names[request.pickup.place],
            "pickup": window_of(request.pickup),
            "to": request.dropoff.address or names[request.dropoff.place],
            "drop-off": window_of(request.dropoff),
        }
        for request in problem.requests
    )
    fleet = pd.DataFrame(
        {
            "type": vehicle_type.name,
            "vehicles": ", ".join(vehicle_type.ids)
            or str("unlimited" if vehicle_type.count is None else vehicle_type.count),
            "spaces": spaces_of(vehicle_type.capacity),
            "shift": window_of(Stop(0, *vehicle_type.shift)),
            "an hour": vehicle_type.cost.per_hour,
            "paid by": vehicle_type.cost.paid,
        }
        for vehicle_type in problem.fleet
    )
    tables = [
        table.to_html(index=False, max_rows=_MOST_ROWS) for table in (requests, fleet)
    ]
    return f"<p>{html.escape(title)}</p>{''.join(tables)}"
