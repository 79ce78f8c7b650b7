"""The simulator's settings, fitted to some days. Few records leave them near those that were assumed."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from network import Congestion, TravelTimes
from network.basics.arrays import Floats
from network.fitting import Corrections
from network.traffic import (
    TRIPS_FOR_AN_HOUR,
    Traffic,
    calibration_lines,
    fit_traffic,
    hourly,
)
from planner import Problem, Request
from scenarios.questions.backtest.regression import Separated, ServiceKey, separate
from scenarios.tables.recognition import ENDS
from sim import Conditions

# An assumption counts for so many records.
_LEGS = 30
_SERVICES = 5
_SERVICES_FOR_A_SPREAD = 20
_DAYS = 2
_RIDES = 30
_RUNS = 3
_SHORTEST_DRIVE = 1.0  # minutes of free flow
_SLOWEST = (
    3.0  # times the expected minutes, beyond which a drive is taken for a stray record
)


class Evidence(NamedTuple):
    """Tables with a column `day`: of `Leg`s, of `Service`s, of `status`es, and of first pickups' `lead`s."""

    legs: pd.DataFrame
    services: pd.DataFrame
    statuses: pd.DataFrame
    leads: pd.DataFrame

    def without(self, days: list[str]) -> "Evidence":
        return Evidence(*(table[~table["day"].isin(days)] for table in self))


@dataclass(frozen=True)
class Fit:
    """The traffic, the times at the door and the absences that a back-test fits to a log."""

    traffic: Traffic
    services: Mapping[ServiceKey, float]
    errors: Mapping[ServiceKey, float]  # of the services that a regression had to find
    simulation: Mapping[str, Any]  # further keys of that section
    legs: int
    days: int

    def conditions(self, assumed: Conditions) -> Conditions:
        noise = {
            key: value
            for key, value in self.traffic._asdict().items()
            if key != "congestion"
        }
        return replace(assumed, travel_noise=None, **noise, **self.simulation)

    def problem(self, assumed: Problem) -> Problem:
        """Its windows and limits stay, since they are the standards that a day is judged by."""

        def refitted(request: Request) -> Request:
            stops = {end: getattr(request, end) for end in ENDS}
            fitted = {
                end: replace(
                    stop,
                    service=self.services.get((request.type, end), stop.service),
                )
                for end, stop in stops.items()
            }
            return replace(request, **fitted)

        travel = replace(assumed.travel, congestion=self.traffic.congestion)
        return replace(
            assumed,
            requests=list(map(refitted, assumed.requests)),
            travel=travel,
        )

    def to_toml(self, corrections: Corrections) -> str:
        """`corrections` are those of the roads that it was fitted on."""
        lines = calibration_lines(self.traffic, corrections, self.legs, self.days, [])
        lines += [f"{key} = {value}" for key, value in self.simulation.items()]
        for rider_type in dict.fromkeys(rider_type for rider_type, _ in self.services):
            boarding, alighting = (self.services[rider_type, end] for end in ENDS)
            lines += [
                f"\n[riders.{json.dumps(rider_type, ensure_ascii=False)}]",
                f"boarding = {boarding}",
                f"alighting = {alighting}",
            ]
        return "\n".join(lines) + "\n"


def _blend(found: float, count: float, assumed: float, weight: float) -> float:
    if not count:
        return assumed
    return round((found * count + assumed * weight) / (count + weight), 3)


def fit(evidence: Evidence, travel: TravelTimes, conditions: Conditions) -> Fit:
    """`travel` and `conditions` are what was assumed."""
    congestion = travel.congestion
    factors = np.array([congestion.at(60 * hour + 30) for hour in range(24)])
    assumed = Traffic(
        congestion,
        conditions.travel_cv,
        conditions.travel_cv_km,
        conditions.travel_cv_decay,
        conditions.day_cv,
    )
    services, service_cv = _timed_services(evidence.services, conditions.service_cv)
    legs = evidence.legs
    errors: dict[ServiceKey, float] = {}
    if 2 * legs["has_service"].sum() > len(legs):
        legs = legs[legs["has_service"]]
        separated = separate(
            legs,
            services,
            factors,
            math.hypot(conditions.travel_cv, conditions.day_cv),
            service_cv,
        )
        services = {
            key: round(minutes, 2) for key, minutes in separated.services.items()
        }
        service_cv = _blend(
            separated.service_cv,
            len(legs),
            service_cv,
            10 * _SERVICES_FOR_A_SPREAD,
        )
        errors = separated.errors
        traffic = _separated_traffic(legs, separated, factors, assumed)
    else:
        legs = legs[~legs["has_service"].astype(bool)]
        traffic = _timed_traffic(legs, factors, assumed)
    if travel.causes.speeds:
        # A factor that was fitted on all roads would be applied to the unlisted ones alone.
        traffic = traffic._replace(congestion=congestion)
    simulation = {
        "service_cv": service_cv,
        **_absences(evidence.statuses["status"], conditions),
    }
    simulation["early_pullout"] = _early_pullout(evidence.leads["lead"], conditions)
    return Fit(
        traffic,
        services,
        errors,
        simulation,
        len(legs),
        evidence.services["day"].nunique(),
    )


def _timed_services(
    stops: pd.DataFrame,
    assumed_cv: float,
) -> tuple[dict[ServiceKey, float], float]:
    """The mean for each type and end, and the spread of all about their means."""
    means = {}
    ratios = list[float]()
    for (rider_type, end), own in stops.groupby(["rider_type", "end"]):
        timed = own["minutes"].dropna()
        mean = _blend(timed.mean(), len(timed), float(own["assumed"].mean()), _SERVICES)
        means[str(rider_type), str(end)] = round(mean, 2)
        if len(timed) > 1 and timed.mean() > 0:
            ratios += (timed / timed.mean()).tolist()
    spread = float(np.std(ratios)) if ratios else 0.0
    return means, _blend(spread, len(ratios), assumed_cv, _SERVICES_FOR_A_SPREAD)


def _timed_traffic(legs: pd.DataFrame, factors: Floats, assumed: Traffic) -> Traffic:
    drives = legs[(legs["free_flow"] >= _SHORTEST_DRIVE) & (legs["minutes"] > 0)]
    if len(drives) < TRIPS_FOR_AN_HOUR:
        return assumed
    found = fit_traffic(drives)
    fitted = np.array(found.congestion.factors) * _level(drives, found.congestion)
    trust = len(drives) / (len(drives) + _LEGS)
    days = drives["day"].nunique()
    return found._replace(
        congestion=hourly(fitted**trust * factors ** (1 - trust)),
        travel_cv=_blend(found.travel_cv, len(drives), assumed.travel_cv, _LEGS),
        day_cv=_blend(found.day_cv, max(days - 2, 0), assumed.day_cv, _DAYS),
    )


def _level(drives: pd.DataFrame, congestion: Congestion) -> float:
    """What makes the drives add up to their real minutes, whatever the shape of their spread.

    Days count nearly alike. A slow day has less waiting, and so more of its legs are seen.
    """
    expected = pd.Series(
        list(map(congestion.drive, drives["clock"], drives["free_flow"])),
        drives.index,
    )
    minutes = drives["minutes"].clip(upper=_SLOWEST * expected)
    days = drives["day"]
    ratios = minutes.groupby(days).sum() / expected.groupby(days).sum()
    counts = minutes.groupby(days).size()
    return float(np.average(ratios, weights=counts / (counts + TRIPS_FOR_AN_HOUR)))


def _separated_traffic(
    legs: pd.DataFrame,
    separated: Separated,
    factors: Floats,
    assumed: Traffic,
) -> Traffic:
    """The spread of days shows in the legs that are mostly driving."""
    service = np.array(
        [
            separated.services[key]
            for key in zip(legs["rider_type"], legs["end"], strict=True)
        ],
    )
    drives = legs.assign(
        minutes=legs["minutes"] - service,
        clock=legs["clock"] + service,
    )
    day_cv = _timed_traffic(
        drives[drives["free_flow"] > 1.5 * service],
        factors,
        assumed,
    ).day_cv
    own = math.sqrt(max(separated.drive_cv**2 - day_cv**2, 0.0))
    return Traffic(
        hourly(separated.factors),
        _blend(own, len(legs), assumed.travel_cv, _LEGS),
        1.0,
        0.0,
        day_cv,
    )


def _absences(statuses: "pd.Series[str]", conditions: Conditions) -> dict[str, float]:
    """A table that has none of one sort is taken not to list them."""
    counts = statuses.value_counts()
    cancelled = int(counts.get("cancelled", 0))
    no_shows = int(counts.get("no_show", 0))
    rates = {}
    if cancelled:
        rates["late_cancel"] = _blend(
            cancelled / len(statuses),
            len(statuses),
            conditions.late_cancel,
            _RIDES,
        )
    if no_shows:
        expected = len(statuses) - cancelled
        rates["no_show"] = _blend(
            no_shows / expected,
            expected,
            conditions.no_show,
            _RIDES,
        )
    return rates


def _early_pullout(leads: "pd.Series[float]", conditions: Conditions) -> float:
    """A driver who leaves just in time is at the first pickup as often late as early."""
    if leads.empty:
        return conditions.early_pullout
    return max(
        round(_blend(leads.median(), len(leads), conditions.early_pullout, _RUNS)),
        0,
    )
