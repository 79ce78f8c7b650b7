"""A day that really happened, measured and replayed by the same code as any other."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from network.basics.arrays import Floats
from sim.one_day import replay
from sim.replay.draws import Draws, DrawSource
from sim.results.ledger import Bookkeeper


class History(NamedTuple):
    """Tells a `Hindcast` what really happened to each request.

    The times are NaN where there is no sound record of them.
    """

    picked_up: Sequence[float]
    boarded: Sequence[float]
    dropped_off: Sequence[float]
    no_shows: Sequence[bool]
    cancels: Sequence[bool]


class Judged(NamedTuple):
    """Gives a back-test a day's totals, of which only those of rides count, and each ride's figures."""

    totals: Mapping[str, float]
    carried: Floats
    on_time: Floats
    behind: Floats  # the minutes of each pickup after its scheduled time
    ride: Floats


class Hindcast:
    """Measures a real day and its simulations alike, for a back-test.

    Only the rides with sound records count, in the simulation as in what happened.

    Where the end of boarding is not recorded, both take boarding to last its mean.
    """

    def __init__(self, keeper: Bookkeeper, history: History) -> None:
        self._keeper = keeper
        self._history = history
        self._is_recorded = ~np.isnan(history.dropped_off)
        self._knows_boarding = ~np.isnan(history.boarded)

    def observed(self, boarding: Floats) -> Judged:
        """`boarding` has the mean minutes for each request."""
        picked_up, boarded, dropped_off = map(np.array, self._history[:3])
        return self._judge(picked_up, boarded, dropped_off, boarding)

    def simulated(self, seed: int, number: int, boarding: Floats) -> Judged:
        """With the day's real no-shows and cancellations, and all else drawn."""
        script = self._keeper.script
        source = DrawSource(script.conditions, seed, number)
        draws = Draws.of(
            source,
            script.conditions,
            script.request_keys,
            script.vehicle_keys,
        )
        draws.no_show = list(self._history.no_shows)
        draws.cancels = list(self._history.cancels)
        day = replay(script, seed, number, draws=draws)
        picked_up, boarded, dropped_off = map(
            np.array,
            (day.picked_up, day.boarded, day.dropped_off),
        )
        return self._judge(picked_up, boarded, dropped_off, boarding)

    def _judge(
        self,
        picked_up: Floats,
        boarded: Floats,
        dropped_off: Floats,
        boarding: Floats,
    ) -> Judged:
        dropped_off = np.where(self._is_recorded, dropped_off, math.nan)
        boarded = np.where(
            self._knows_boarding,
            boarded,
            np.minimum(picked_up + boarding, dropped_off),
        )
        ledger = self._keeper.recorded(picked_up, boarded, dropped_off)
        carried = ledger.accounts["served"]
        scheduled = np.array(self._keeper.script.pickup_times)
        return Judged(
            totals=ledger.totals,
            carried=carried,
            on_time=ledger.accounts["on_time"],
            behind=np.where(carried > 0, picked_up - scheduled, math.nan),
            ride=dropped_off - boarded,
        )
