"""One vehicle's lines in the day's log."""

from typing import Any

from sim.replay.battery import BatteryGauge
from sim.replay.day import Day, Event
from sim.replay.legs import Passing
from sim.replay.odometer import Odometer
from sim.replay.rider import Cabin
from sim.replay.script import Task


class Logbook:
    """Writes what a vehicle does into the day's log. A vehicle has one only on a logged day."""

    def __init__(
        self,
        day: Day[Any],
        name: str,
        cabin: Cabin,
        odometer: Odometer,
        battery: BatteryGauge | None,
    ) -> None:
        assert day.log is not None
        self._day = day
        self._log = day.log
        self._name = name
        self._cabin = cabin
        self._odometer = odometer
        self._battery = battery
        self._logged_km = 0.0

    def write(
        self,
        time: float,
        event: str,
        task: Task,
        place: int | None,
        until: float,
    ) -> None:
        late = 0.0
        if event in ("pickup", "dropoff"):
            late = self._day.minutes_late(event, task.request)
        line = Event(
            time=time,
            event=event,
            vehicle=self._name,
            request=task.request,
            place=place,
            until=until,
            planned=task.planned,
            km=self._odometer.km - self._logged_km,
            aboard=len(self._cabin.aboard),
            late=late,
        )
        if self._battery:
            line = self._with_energy(line, self._battery, task)
        self._log.append(line)
        self._logged_km = self._odometer.km

    @staticmethod
    def _with_energy(line: Event, battery: BatteryGauge, task: Task) -> Event:
        waiting = battery.queued.kwh if battery.queued else 0.0
        return line._replace(
            reason="its battery is flat"
            if battery.ran_flat and line.event == "breakdown"
            else None,
            charger=task.charger if line.event in ("queue", "charge") else None,
            kwh=battery.kwh - waiting,
        )

    def cut_short(self, index: int, passing: Passing) -> None:
        """The drive in this line of the log ends at a junction after all."""
        line = self._log[index]
        self._log[index] = line._replace(
            place=passing.place,
            until=passing.arrives,
            km=line.km - passing.km_saved,
            kwh=self._battery.kwh if self._battery else line.kwh,
        )
        self._logged_km = self._odometer.km
