"""The state of a real day at one moment, with what its riders were promised by the earlier plan."""

import math
from collections.abc import Collection, Mapping, Sequence

from planner.model.changes import STEADY_MINUTES, pickups
from planner.model.plan import Plan
from planner.model.problem import is_booked_by
from planner.underway.standings import Standing
from planner.underway.state import DayState, Fate, Journeys


class RealDay(DayState[str]):
    """Holds each request's state for the `RestOfDay`. A vehicle is known by its name.

    Attributes:
        earlier: By request of the earlier plan, its vehicle and its pickup there.
        window: The one that riders are promised around a time, if they get one.
        told: That time, as its rider was first given it.
        expected: The time that its rider was last given.
        windows: When its pickup keeps the promise. A request that was booked anew has none.
        is_steady: Whether pickups are also to stay within a few minutes of the earlier plan's.
    """

    def __init__(
        self,
        earlier: Plan,
        now: float,
        standings: Mapping[str, Standing],
        closed: Mapping[str, Fate],
        out_of_service: Collection[str],
    ) -> None:
        problem = earlier.problem
        super().__init__(problem, Journeys(problem), grace=0.0)
        numbers = self.journeys.numbers
        self._now = now
        self._out_of_service = out_of_service
        self.is_steady = True
        self.earlier = {
            numbers[name]: ride
            for name, ride in pickups(earlier).items()
            if name in numbers
        }
        self.window: Sequence[float] | None = None
        self.told = dict[int, float]()
        self.expected = dict[int, float]()
        self.windows = dict[int, tuple[float, float]]()
        for number, request in enumerate(problem.requests):
            self.booked[number] = is_booked_by(request, now) or number in self.earlier
            self.shifts[number] = float(earlier.shifts.get(request.id, 0))
            self.fates[number] = closed.get(request.id)
        for standing in standings.values():
            for kind, time, name, *_ in standing.settled:
                if name:
                    self._settle(numbers[name], kind, time, standing.name)

    def _settle(self, request: int, kind: str, time: float, vehicle: str) -> None:
        self.booked[request] = True
        self.carriers[request] = vehicle
        if kind == "pickup":
            self.picked_up[request] = time
            self.boarded[request] = time + self.requests[request].pickup.service
        else:
            self.dropped_off[request] = time

    def promise(
        self,
        told: Mapping[str, float],
        window: Sequence[float] | None,
        keep: float | None,
    ) -> None:
        """Riders were given a `window` around the time that they were `told`, or else around the plan's.

        One whom the earlier plan had moved out of it has been rung, and knows that plan's time.
        """
        self.window = window
        if window:
            self._remember(told)
        before, after = window or (-math.inf, math.inf)
        for number, (_, planned) in self.earlier.items():
            request = self.requests[number]
            first = told.get(
                request.id, planned if request.told is None else request.told
            )
            was_kept = (
                window and first + before - 1e-5 <= planned <= first + after + 1e-5
            )
            time = first if was_kept else planned
            self.expected[number] = time
            leeway = math.inf if keep is None else keep
            if request.standing:
                leeway = min(leeway, STEADY_MINUTES)
            opens = max(time + before, planned - leeway)
            closes = min(time + after, planned + leeway)
            own_opens, own_closes = self._own_window(number)
            if max(opens, own_opens) <= min(closes, own_closes) + 1e-5:
                self.windows[number] = opens, closes
                self.promised[number] = min(planned, own_closes)
            is_rebooked = (
                number not in self.windows
                and not own_opens - 1e-5 <= first <= own_closes + 1e-5
            )
            if window and not is_rebooked:
                self.told[number] = first

    def _remember(self, told: Mapping[str, float]) -> None:
        """A ride that the earlier plan had dropped is still judged by its promise, if it is put back."""
        for name, time in told.items():
            number = self.journeys.numbers.get(name)
            if number is not None and number not in self.earlier:
                opens, closes = self._own_window(number)
                if opens - 1e-5 <= time <= closes + 1e-5:
                    self.told[number] = time

    def judge_call(self, request: int, time: float) -> None:
        """A rider who does not board is a no-show only if the vehicle came on time."""
        _, due = self._own_window(request)
        if self.window and request in self.told:
            due = self.told[request] + self.window[1]
        if time > due + 1e-5:
            self.fates[request] = "missed"

    def has_passed(self, request: int) -> bool:
        """Whether it is too late for its own windows."""
        _, closes = self._own_window(request)
        return min(closes, self.dropoff_due(request)) < self.now

    def _own_window(self, request: int) -> tuple[float, float]:
        pickup = self.requests[request].pickup
        return pickup.earliest + self.shifts[request], pickup.latest + self.shifts[
            request
        ]

    def _window(self, request: int) -> tuple[float, float]:
        opens, closes = self._own_window(request)
        if math.isnan(self.promised[request]):
            return opens, closes
        soonest, latest = self.windows[request]
        if self.is_steady:
            _, planned = self.earlier[request]
            soonest = max(soonest, min(planned, closes))
            latest = min(latest, max(planned, opens) + STEADY_MINUTES)
        return max(opens, soonest), min(closes, latest)

    @property
    def now(self) -> float:
        return self._now

    def boards_from(self, request: int) -> float:
        return self._window(request)[0]

    def pickup_due(self, request: int) -> float:
        return self._window(request)[1]

    def sets_down_from(self, request: int) -> float:
        return self.requests[request].dropoff.earliest + self.shifts[request]

    def lost_vehicles(self) -> Collection[str]:
        return self._out_of_service

    def has_begun(self, request: int) -> bool:
        """Whether its pickup is settled."""
        return not math.isnan(self.picked_up[request])
