"""When vehicles may be on the road on one day, before anything is planned.

Hours that are too wide only keep a timed restriction that was not needed, so they are generous.
"""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from network.basics.clock import DAY
from scenarios.inputs.demand.bookings import Booking
from scenarios.inputs.fleet.rosters import Run
from scenarios.inputs.settings.keys import USUAL_MAX_RIDE, Settings
from scenarios.inputs.settings.service_day import Day

# Assumptions, in minutes.
_EARLY = 30.0  # before the first drive
_LATE = 60.0  # after the last, for delays, boarding and a break
_LONGEST_DETOUR = 180.0  # of a ride that has no limit


@dataclass(frozen=True)
class DrivingDay:
    """A day's work, from which `locate` tells which timed road restrictions it can meet."""

    settings: Settings
    bookings: Sequence[Booking]
    runs: Sequence[Run]
    day: Day | None

    @property
    def date(self) -> dt.date | None:
        return self.day if isinstance(self.day, dt.date) else None

    def hours(self, drive: float) -> tuple[float, float]:
        """From the first pull-out to the last pull-in, where no drive takes over `drive` minutes."""
        spans = [self._span(booking, drive) for booking in self.bookings] or [
            (0.0, DAY),
        ]
        leeway = self.settings.service.negotiation + drive
        start = min(first for first, _ in spans) - leeway
        end = max(last for _, last in spans) + leeway
        simulation = self.settings.simulation
        if simulation.idle != "depot":  # vehicles are out for their whole shifts
            for opens, closes in self._shifts():
                start = min(start, opens)
                end = max(end, closes)
        return start - simulation.early_pullout - _EARLY, end + _LATE

    def _shifts(self) -> list[tuple[float, float]]:
        shifts = [vehicles.shift for vehicles in self.settings.fleet.values()]
        for run in self.runs:
            if not run.days or self.day is None or run.days.hold(self.day):
                shifts.append(run.hours[0])
        return [shift for shift in shifts if shift and shift[1] < math.inf]

    def _span(self, booking: Booking, drive: float) -> tuple[float, float]:
        """The earliest pickup and the latest drop-off. An open end is that of the day."""
        service = self.settings.service
        limit = booking.max_ride
        if limit is None:
            limit = (service.max_ride or USUAL_MAX_RIDE).minutes(drive)
        ride = min(limit, drive + _LONGEST_DETOUR)
        before, after = service.pickup_window
        if service.window_factor is not None:
            after = service.window_factor * drive
        pickup = _window(booking.times, "pickup", before, after)
        dropoff = _window(booking.times, "dropoff", -service.dropoff_window, 0.0)
        first = pickup[0] if pickup[0] > -math.inf else dropoff[0] - ride
        last = min(pickup[1] + ride, dropoff[1])
        if first == -math.inf:
            first = 0.0
        if last == math.inf:
            last = max(DAY, first + ride)
        return first, max(first, last)


def _window(
    times: Mapping[str, float],
    end: str,
    before: float,
    after: float,
) -> tuple[float, float]:
    opens = times.get(f"{end}_time", -math.inf) + before
    closes = times.get(f"{end}_time", math.inf) + after
    return times.get(f"{end}_earliest", opens), times.get(f"{end}_latest", closes)
