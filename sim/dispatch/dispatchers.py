"""The built-in dispatchers."""

from collections.abc import Sequence

from planner import Request
from sim.dispatch.desk import Desk
from sim.dispatch.searching import SearchingDesk
from sim.dispatch.views import LowBattery

# Minutes of lateness to accept, in turn. A negative one leaves room for further delay.
_CONCESSIONS = (-5.0, 0.0, 10.0, 20.0, 40.0, 80.0, 160.0, 1440.0)
_WORTH_MOVING = 2.0  # minutes that a move must gain
# To keep, in turn, on the way to a charger that saves a flat battery.
_RESERVE_SHARES = (0.5, 0.1)
_RIDES_TRIED = 3  # on other vehicles, of those that take a battery under its reserve


def reassign(desk: Desk) -> None:
    """Find waiting riders a vehicle, and move rides off vehicles that will be late or run low.

    A new booking is served on time, or at a negotiated time, or declined. A rider who
    was promised a ride gets one however late, if any vehicle can come. This is the
    dispatcher that `Conditions(dispatch="reassign")` names, and one of your own can
    call it for the cases that it leaves open.

    Args:
        desk: The day as it stands.
    """
    _mind_batteries(desk)
    for request in _by_rank(desk.waiting):
        _answer(desk, request, _CONCESSIONS)
    tried = set()
    late = desk.running_late()
    while late := [pair for pair in late if pair[0].id not in tried]:
        request, minutes = late[0]
        tried.add(request.id)
        gains = (
            late_by
            for late_by in _CONCESSIONS
            if max(late_by, 0) + _WORTH_MOVING <= minutes
        )
        if any(desk.assign(request, late_by) for late_by in gains):
            late = desk.running_late()  # as the rides behind it may be on time again


def optimise(desk: SearchingDesk) -> None:
    """Plan anew all that is not yet under way, with the new bookings together.

    A booking on which another ride of its rider bears is tried before the search, and after it.
    """
    desk.look_ahead()
    _mind_batteries(desk)
    for request in _by_rank(desk.waiting):
        if desk.is_promised(request):
            _answer(desk, request, _CONCESSIONS[1:])
        elif not desk.is_newcomer(request):
            desk.assign(request)
    desk.search()
    for request in _by_rank(desk.waiting):
        _answer(desk, request, _CONCESSIONS[1:])


def _mind_batteries(desk: Desk) -> None:
    """A vehicle that is heading under its reserve gets other charges, and else fewer rides.

    A ride that no other can take in time stays with it, unless its battery would be flat.
    """
    for name in [low.vehicle for low in desk.running_low()]:
        tried = set[str]()
        failures = 0
        while (low := _running_low(desk, name)) and not desk.replan_charging(name):
            rides = [ride for ride in low.rides if ride.id not in tried]
            if rides and failures < _RIDES_TRIED:
                tried.add(rides[-1].id)
                failures += not desk.assign(rides[-1])
            elif not low.runs_flat or any(
                desk.replan_charging(name, share) for share in _RESERVE_SHARES
            ):
                break
            elif low.rides:
                desk.release(low.rides[-1])
            else:
                break


def _running_low(desk: Desk, name: str) -> LowBattery | None:
    return next((low for low in desk.running_low() if low.vehicle == name), None)


def _by_rank(requests: Sequence[Request]) -> list[Request]:
    return sorted(requests, key=lambda request: (-request.priority, request.time))


def _answer(desk: Desk, request: Request, concessions: Sequence[float]) -> None:
    if desk.is_promised(request):
        allowed = concessions
    else:
        allowed = [late_by for late_by in concessions if late_by <= 0]
    assigned = any(desk.assign(request, late_by) for late_by in allowed)
    if not assigned and not desk.negotiate(request):
        desk.decline(request)
