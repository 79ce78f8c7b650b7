"""The moment from which a day is planned again, as a user states it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from network import InputError
from network.basics import lazy_pandas as pd
from network.basics.clock import DAY, parse_clock


class Moment(NamedTuple):
    """Holds what `solve` was told of the day so far, and of what its riders were promised."""

    now: float
    actual: pd.DataFrame | None = None
    out_of_service: Sequence[str] = ()
    promise: tuple[float, float] | None = None
    keep: float | None = None

    @classmethod
    def of(
        cls,
        now: float | str,
        actual: pd.DataFrame | None,
        out_of_service: Sequence[str],
        promise: tuple[float, float] | None,
        keep: float | None,
    ) -> Moment:
        if isinstance(out_of_service, str):
            out_of_service = [out_of_service]
        if keep is not None and not keep >= 0:
            raise InputError(f"keep must be 0 or more minutes, not {keep}")
        if promise and not -math.inf < promise[0] <= 0 <= promise[1] < math.inf:
            raise InputError(
                "promise is a window around the planned pickup, such as (-10, 20)"
            )
        return cls(
            minutes_of(now), actual, list(map(str, out_of_service)), promise, keep
        )


def minutes_of(now: float | str) -> float:
    try:
        minutes = parse_clock(now) if isinstance(now, str) else float(now)
    except ValueError as error:
        raise InputError(f"now: {error}") from None
    if not 0 <= minutes <= 2 * DAY:
        raise InputError(
            f"now is in minutes after midnight, from 0 to {2 * DAY:g}, not {now}"
        )
    return minutes
