"""Revenue hours and km, as the US National Transit Database counts them."""


class Revenue:
    """Adds up one vehicle's revenue time and km, for the measures.

    They count from its first pickup to its last drop-off, each time it is out, less breaks.
    A call at the door of a rider who does not board counts as both. A taxi is at the service's
    disposal only while it has a rider, so nothing between its fares counts.

    Attributes:
        stretches: For a taxi, when each of its fares began and ended.
    """

    def __init__(self, is_hired: bool) -> None:
        self.minutes = 0.0
        self.km = 0.0
        self.stretches: list[tuple[float, float]] = []
        self.is_hired = is_hired
        self._aboard = 0
        # The time and the km up to which it is counted. None before a first pickup.
        self._counted: tuple[float, float] | None = None

    def pick_up(self, time: float, km: float) -> None:
        self._aboard += 1
        if self._counted is None:
            self._counted = time, km
            self.stretches.append((time, time))

    def drop_off(self, time: float, km: float) -> None:
        assert self._counted is not None
        since, km_then = self._counted
        self.minutes += time - since
        self.km += km - km_then
        self._counted = time, km
        self._aboard -= 1
        if self.is_hired and not self._aboard:
            self.pull_in()

    def call(self, arrives: float, leaves: float, km: float) -> None:
        self.pick_up(arrives, km)
        self.drop_off(leaves, km)

    def rest(self, minutes: float) -> None:
        if self._counted is not None:
            since, km = self._counted
            self._counted = since + minutes, km

    def pull_in(self) -> None:
        if self._counted is not None:
            self.stretches[-1] = self.stretches[-1][0], self._counted[0]
        self._counted = None
