"""The km that a vehicle has driven."""

from sim.replay.rider import Cabin


class Odometer:
    """Adds up a vehicle's km by who was aboard, for the measures and its limit of range."""

    __slots__ = ("_cabin", "km", "empty_km", "passenger_km")

    def __init__(self, cabin: Cabin) -> None:
        self._cabin = cabin
        self.km = 0.0
        self.empty_km = 0.0
        self.passenger_km = 0.0

    def add(self, km: float) -> None:
        """A drive counts as it begins. If it is cut short, the rest is added as negative km."""
        cabin = self._cabin
        self.km += km
        if cabin.aboard:
            self.passenger_km += km * cabin.people
        else:
            self.empty_km += km
