"""The built-in dispatchers."""

from collections.abc import Sequence

from sim.dispatch.desk import Desk
from sim.dispatch.searching import SearchingDesk

# Minutes of lateness to accept, in turn. A negative one leaves room for further delay.
_CONCESSIONS = (-5.0, 0.0, 10.0, 20.0, 40.0, 80.0, 160.0, 1440.0)
_WORTH_MOVING = 2.0  # minutes that a move must gain


def reassign(desk: Desk) -> None:
    """Find waiting riders a vehicle, and move rides off vehicles that will be late for them.

    A new booking is served on time, or at a negotiated time, or declined.
    A rider who was promised a ride gets one however
    late, if any vehicle can come.
    """
    _place_the_waiting(desk, _CONCESSIONS)
    tried = set()
    # Each move may bring the rides behind it back on time, so look again after every one.
    while late := [pair for pair in desk.running_late() if pair[0].id not in tried]:
        request, minutes = late[0]
        tried.add(request.id)
        for late_by in _CONCESSIONS:
            if max(late_by, 0) + _WORTH_MOVING > minutes or desk.assign(
                request,
                late_by,
            ):
                break


def optimise(desk: SearchingDesk) -> None:
    """Find waiting riders a vehicle, and then plan anew all that is not yet under way."""
    desk.look_ahead()
    _place_the_waiting(desk, _CONCESSIONS[1:])
    desk.search()


def _place_the_waiting(desk: Desk, concessions: Sequence[float]) -> None:
    for request in sorted(
        desk.waiting,
        key=lambda request: (-request.priority, request.time),
    ):
        allowed = [c for c in concessions if c <= 0 or desk.is_promised(request)]
        if not (
            any(desk.assign(request, late_by) for late_by in allowed)
            or desk.negotiate(request)
        ):
            desk.decline(request)
