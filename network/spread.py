"""How much a drive varies, by its length."""

import math
from typing import TypeVar

import numpy as np

from network.basics.arrays import Floats

Km = TypeVar("Km", float, Floats)

_REACH = 6.0  # beyond this many times the usual length, or this part of it, the spread stays put


def log_spread(cv: float, usual_km: float, decay: float, km: Km) -> Km:
    """The standard deviation of the logarithm of a drive's time, which falls as a power of `km`."""
    usual = math.sqrt(math.log1p(cv**2))
    if isinstance(km, np.ndarray):
        ratio = np.clip(km / usual_km, 1 / _REACH, _REACH)
    else:
        ratio = min(max(km / usual_km, 1 / _REACH), _REACH)
    return usual * ratio**-decay
