"""An electric vehicle's battery on one day."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from planner import Battery, Charger, Problem
from planner.model.energy import PlugBooking
from sim.replay.odometer import Odometer
from sim.replay.script import Task

_NO_KWH = 1e-6


class Charge(NamedTuple):
    """Records one charge of a day, for the ledger."""

    charger: Charger
    begins: float
    minutes: float
    waited: float = 0.0  # for a plug

    @property
    def kwh(self) -> float:
        return self.charger.kwh(self.minutes)


class Energy(NamedTuple):
    """Gives the ledger what a vehicle's day took from its battery, and put into it."""

    kwh: float = 0.0
    charges: tuple[Charge, ...] = ()
    ran_low: bool = False
    ran_flat: bool = False

    @property
    def cost(self) -> float:
        return sum(charge.kwh * charge.charger.per_kwh for charge in self.charges)


class Shortfall(NamedTuple):
    """Tells the desk of the first task that a vehicle would come to with too little."""

    task: Task
    kwh: float


class BatteryGauge:
    """Follows one battery by its vehicle's odometer, for the driver, the desk and the measures.

    Like a drive, a charge counts as it begins, which is when the vehicle joins the queue.

    Attributes:
        per_km: Today's kWh, which the driver and the desk both know.
        settled_km: Driven before the plan was made, and so at the usual consumption.
        queued: The charge for which it waits, if it does.
    """

    def __init__(
        self, problem: Problem, battery: Battery, factor: float, odometer: Odometer
    ) -> None:
        self._problem = problem
        self._battery = battery
        self._odometer = odometer
        self._charged = 0.0
        self._charges = list[Charge]()
        self._ran_low = False
        self.ran_flat = False
        self.per_km = factor * battery.per_km
        self.settled_km = 0.0
        self.queued: Charge | None = None

    @property
    def kwh(self) -> float:
        return self.kwh_at(self._odometer.km)

    def kwh_at(self, km: float) -> float:
        """When the odometer shows so much, with no further charge."""
        return self._battery.start_kwh + self._charged - self._used(km)

    def _used(self, km: float) -> float:
        return self._battery.per_km * self.settled_km + self.per_km * (
            km - self.settled_km
        )

    @property
    def range_km(self) -> float:
        """That it can drive, and still pull in with enough."""
        return (self.kwh - self._battery.end_kwh + _NO_KWH) / self.per_km

    def lasts(self, km: float) -> bool:
        """Whether it can drive so far at all."""
        return self.per_km * km <= self.kwh + _NO_KWH

    @property
    def paid(self) -> float:
        """For its charges so far."""
        return Energy(charges=tuple(filter(None, [*self._charges, self.queued]))).cost

    def plug_in_use(self, now: float) -> list[PlugBooking]:
        """One that it waits for is expected to come free at once."""
        charges = (
            [self.queued._replace(begins=now)] if self.queued else self._charges[-1:]
        )
        bookings = (
            PlugBooking(each.charger.name, each.begins, each.begins + each.minutes)
            for each in charges
        )
        return [booking for booking in bookings if booking.ends > now]

    def energy(self) -> Energy:
        """Of a day that is over."""
        ran_low = self._ran_low or self.ran_flat or self.range_km < 0
        return Energy(
            self._used(self._odometer.km), tuple(self._charges), ran_low, self.ran_flat
        )

    def minutes_for(
        self, task: Task, here: int, later: Iterable[Task], now: float
    ) -> float:
        """Of a charge that begins now: as planned, or longer to last to the next or to the end."""
        battery = self._battery
        charger = self._charger(task)
        if not charger.plugs:
            return 0.0
        km = 0.0
        least = battery.end_kwh
        for following, driven in self._legs(here, later, now):
            km += driven
            if following.kind == "charge":
                least = battery.reserve_kwh
                break
        short = least + self.per_km * km - self.kwh - charger.kwh(task.minutes)
        return task.minutes + (charger.minutes(short) if short > _NO_KWH else 0.0)

    def join_queue(self, task: Task, minutes: float, now: float) -> Charge | None:
        """For so many minutes, or until it is full. None if there is nothing to wait for."""
        charger = self._charger(task)
        self._ran_low |= self.kwh < self._battery.reserve_kwh - _NO_KWH
        minutes = min(minutes, charger.minutes(self._battery.kwh - self.kwh))
        if charger.kwh(minutes) > 0:
            self.queued = Charge(charger, now, minutes)
            self._charged += self.queued.kwh
        return self.queued

    def plug_in(self, now: float) -> Charge:
        assert self.queued is not None
        charge = self.queued._replace(begins=now, waited=now - self.queued.begins)
        self._charges.append(charge)
        self.queued = None
        return charge

    def shortfall(
        self, here: int | None, tasks: Iterable[Task], now: float
    ) -> Shortfall | None:
        """Under the reserve, or at the last of these tasks, if each charge lasts as planned."""
        battery = self._battery
        arrivals = list(self._arrivals(here, tasks, now, to_full=False))
        low = (each for each in arrivals if each.kwh < battery.reserve_kwh - _NO_KWH)
        at_the_end = (
            arrivals[-1] if arrivals[-1].kwh < battery.end_kwh - _NO_KWH else None
        )
        return next(low, at_the_end)

    def flat_at(
        self, here: int | None, tasks: Iterable[Task], now: float
    ) -> Shortfall | None:
        """However long its driver charges."""
        return next(
            (
                each
                for each in self._arrivals(here, tasks, now, to_full=True)
                if each.kwh < -_NO_KWH
            ),
            None,
        )

    def _arrivals(
        self, here: int | None, tasks: Iterable[Task], now: float, to_full: bool
    ) -> Iterator[Shortfall]:
        kwh = self.kwh
        full = self._battery.kwh
        for task, km in self._legs(here, tasks, now):
            kwh -= self.per_km * km
            yield Shortfall(task, kwh)
            if task.kind == "charge" and (charger := self._charger(task)).plugs:
                kwh = full if to_full else min(full, kwh + charger.kwh(task.minutes))

    def _legs(
        self, here: int | None, tasks: Iterable[Task], time: float
    ) -> Iterator[tuple[Task, float]]:
        """Each task with the km that lead to it, by the route of about that time."""
        for task in tasks:
            km = 0.0
            if here is not None and task.place is not None:
                km = self._problem.travel.drive_km(here, task.place, time)
            here = here if task.place is None else task.place
            time = max(time, task.not_before, task.planned)
            yield task, km

    def _charger(self, task: Task) -> Charger:
        return self._problem.chargers_by_name[task.charger or ""]
