"""Revenue hours and km, as the US National Transit Database counts them."""


class Revenue:
    """Adds up one vehicle's revenue time and km, for the measures.

    They count from its first pickup to its last drop-off, each time it is out, less breaks.
    A call at the door of a rider who does not board counts as both.
    """

    def __init__(self) -> None:
        self.minutes = 0.0
        self.km = 0.0
        # The time and the km up to which it is counted. None before a first pickup.
        self._counted: tuple[float, float] | None = None

    def pick_up(self, time: float, km: float) -> None:
        if self._counted is None:
            self._counted = time, km

    def drop_off(self, time: float, km: float) -> None:
        assert self._counted is not None
        since, km_then = self._counted
        self.minutes += time - since
        self.km += km - km_then
        self._counted = time, km

    def call(self, arrives: float, leaves: float, km: float) -> None:
        self.pick_up(arrives, km)
        self.drop_off(leaves, km)

    def rest(self, minutes: float) -> None:
        if self._counted is not None:
            since, km = self._counted
            self._counted = since + minutes, km

    def pull_in(self) -> None:
        self._counted = None
