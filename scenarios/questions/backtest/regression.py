"""Telling driving from boarding, in a log that has no departures.

From the start of one stop to the start of the next is that stop's service and then a drive. Service
depends on the type of rider and not on the distance, and the drive on the distance and the hour.
So least squares can tell them apart, and the same holds for their variances.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from network.basics.arrays import Floats

ServiceKey = tuple[str, str]  # a type of rider, and an end

_ROUNDS = 4
_STRAY = 4.0  # standard deviations
# How far from the assumed value each may well be, as a share of it.
_SERVICE_PRIOR = 0.7
_LEVEL_PRIOR = 0.5
_HOUR_PRIOR = 0.2
_ROUNDING = 0.1  # the variance of a time that is written to the minute


class Separated(NamedTuple):
    """Time at the door, told apart from driving where a log has no departures. The fit uses it."""

    services: dict[ServiceKey, float]
    errors: dict[ServiceKey, float]  # their standard errors
    factors: Floats  # by hour
    drive_cv: float
    service_cv: float


def separate(
    legs: pd.DataFrame,
    assumed: Mapping[ServiceKey, float],
    factors: Floats,
    drive_cv: float,
    service_cv: float,
) -> Separated:
    """The arguments after `legs` are the assumptions, near which a few legs leave the answer."""
    from scipy.optimize import nnls

    keys = list(assumed)
    minutes = legs["minutes"].to_numpy()
    free_flow = legs["free_flow"].to_numpy()
    served = np.array(
        [
            (legs["rider_type"] == rider_type) & (legs["end"] == end)
            for rider_type, end in keys
        ],
        float,
    ).T
    usual = np.array(list(assumed.values()))
    hour = (
        ((legs["clock"] + served @ usual + free_flow / 2) // 60 % 24)
        .astype(int)
        .to_numpy()
    )
    drives = free_flow * factors[hour]
    # The unknowns: each service, a factor on all drives, and what each hour adds to that.
    design = np.column_stack(
        [served, drives, drives[:, None] * (hour[:, None] == np.arange(24))],
    )
    prior = np.concatenate([usual, [1.0], np.zeros(24)])
    doubt = np.concatenate(
        [
            _SERVICE_PRIOR * np.maximum(usual, 2.0),
            [_LEVEL_PRIOR],
            np.full(24, _HOUR_PRIOR),
        ],
    )
    values = prior
    variances = np.array([drive_cv, service_cv]) ** 2
    kept = np.ones(len(minutes), bool)
    for _ in range(_ROUNDS):
        service = served @ values[: len(keys)]
        squares = np.column_stack([design @ values - service, service]) ** 2
        weights = kept / (squares @ np.maximum(variances, 1e-4) + _ROUNDING)
        precision = design.T @ (weights[:, None] * design) + np.diag(doubt**-2)
        covariance = np.linalg.inv(precision)
        values = covariance @ (design.T @ (weights * minutes) + prior / doubt**2)
        misfit = minutes - design @ values
        variances, _ = nnls(weights[:, None] * squares, weights * misfit**2)
        kept = misfit**2 < _STRAY**2 * (squares @ variances + _ROUNDING)
    level = values[len(keys)]
    return Separated(
        services=dict(zip(keys, values[: len(keys)].clip(0).tolist(), strict=True)),
        errors=dict(
            zip(
                keys,
                np.sqrt(covariance.diagonal()[: len(keys)]).tolist(),
                strict=True,
            ),
        ),
        factors=factors * (level + values[len(keys) + 1 :]).clip(0.1),
        drive_cv=float(np.sqrt(variances[0])),
        service_cv=float(np.sqrt(variances[1])),
    )
