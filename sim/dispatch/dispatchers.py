"""The built-in dispatcher."""

from sim.dispatch.desk import Desk

# Minutes of lateness to accept, in turn. A negative one leaves room for further delay.
_CONCESSIONS = (-5.0, 0.0, 10.0, 20.0, 40.0, 80.0, 160.0, 1440.0)
_WORTH_MOVING = 2.0  # minutes that a move must gain


def reassign(desk: Desk) -> None:
    """Find waiting riders a vehicle, and move rides off vehicles that will be late for them.

    A new booking is served on time or declined. A rider who was promised a ride gets one however
    late, if any vehicle can come.
    """
    for request in sorted(desk.waiting, key=lambda request: (-request.priority, request.time)):
        concessions = [c for c in _CONCESSIONS if c <= 0 or desk.is_promised(request)]
        if not any(desk.assign(request, late_by) for late_by in concessions):
            desk.decline(request)

    tried = set()
    # Each move may bring the rides behind it back on time, so look again after every one.
    while late := [pair for pair in desk.running_late() if pair[0].id not in tried]:
        request, minutes = late[0]
        tried.add(request.id)
        for late_by in _CONCESSIONS:
            if max(late_by, 0) + _WORTH_MOVING > minutes or desk.assign(request, late_by):
                break
