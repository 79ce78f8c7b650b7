import math
import tomllib
from dataclasses import replace

import pytest
from maps import synthetic_trips

import network


def test_calibration_recovers_what_made_the_trips(town):
    trips = synthetic_trips(town)
    trips.loc[:9, "pickup_lat"], trips.loc[10:14, "minutes"] = 0.0, math.nan
    fitted = network.calibrate(town, trips)
    assert (fitted.travel_cv, fitted.day_cv) == pytest.approx((0.3, 0.15), abs=0.03)
    assert fitted.congestion.factors[2:11] == pytest.approx([2] * 9, rel=0.09)
    assert fitted.congestion.factors[14:23] == pytest.approx([3] * 9, rel=0.09)
    assert fitted.set_aside["off the network"] == 10
    assert fitted.trips + sum(fitted.set_aside.values()) == len(trips)
    predicted = fitted.predict(trips)
    assert predicted["observed"].between(
        predicted["p10"],
        predicted["p90"],
    ).mean() == pytest.approx(0.8, abs=0.02)
    assert predicted["observed"].tolist() == trips["minutes"][predicted["row"]].tolist()


def test_plain_trips_are_given_no_corrections(town):
    fitted = network.calibrate(town, synthetic_trips(town))
    assert (fitted.road_factors, fitted.areas, fitted.travel_cv_decay) == ({}, (), 0)


def test_short_trips_turns_and_slow_areas_are_found(town):
    trips = synthetic_trips(
        town.slowed({}, 20, 0, [(47.005, -20, 1.5, 2.0)]),
        decay=0.4,
    )
    fitted = network.calibrate(town, trips)
    assert fitted.travel_cv_decay == pytest.approx(0.4, abs=0.08)
    assert fitted.turn_seconds > 5
    assert max(area[3] for area in fitted.areas) > 1.1
    found = fitted.predict(trips)
    inside = found["observed"].between(found["p10"], found["p90"])
    by_length = inside.groupby(found["p50"].rank() * 3.999 // len(found)).mean()
    assert by_length.tolist() == pytest.approx([0.8] * 4, abs=0.04)


def test_the_file_holds_only_what_was_fitted(town):
    plain = network.calibrate(town, synthetic_trips(town, count=300))
    assert tomllib.loads(plain.to_toml())["network"].keys() == {"congestion"}
    corrected = replace(
        plain,
        turn_seconds=4.0,
        areas=((47.0, -20.0, 1.5, 2.0),),
        road_factors={"primary": 0.9},
    )
    written = tomllib.loads(corrected.to_toml())["network"]
    del written["congestion"]
    assert written == {
        "turn_seconds": 4,
        "areas": [{"lat": 47, "lon": -20, "km": 1.5, "factor": 2}],
        "road_factors": {"primary": 0.9},
    }
