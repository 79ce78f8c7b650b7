"""What the measures are called, in the user's units."""

import re

from network.basics.geodesy import MILE_KM

LABELS = {
    "cost": "Cost a day",
    "cost_per_trip": "Cost per passenger trip",
    "passenger_trips": "Passenger trips",
    "served": "Rides carried",
    "served_share": "Share of riders carried",
    "kept_share": "Accepted rides carried on time",
    "on_time_share": "Rides on time",
    "pickup_on_time_share": "Pickups on time",
    "appointment_on_time_share": "Appointments met",
    "early_dropoff_share": "Dropped off over 30 min early",
    "wait_mean": "Mean wait (min)",
    "wait_p90": "Wait that nine in ten stay within (min)",
    "walk_mean": "Mean walk, at both ends (min)",
    "ride_mean": "Mean ride (min)",
    "ride_over_limit_share": "Rides over their time limit",
    "shared_share": "Rides that are shared",
    "late_minutes": "Minutes late, in all",
    "vehicles": "Vehicles used",
    "peak_vehicles": "Most vehicles out at once",
    "revenue_hours": "Revenue hours",
    "revenue_km": "Revenue km",
    "passenger_km": "Passenger km",
    "vehicle_km": "Vehicle km",
    "empty_km": "Deadhead (empty) km",
    "vehicle_hours": "Vehicle hours",
    "paid_hours": "Paid hours",
    "rides_per_vehicle_hour": "Rides per vehicle hour",
    "overtime_minutes": "Overtime (min)",
    "late_breaks": "Late breaks",
    "missed_breaks": "Breaks owed but not planned",
    "no_show": "No-shows",
    "cancelled": "Late cancellations",
    "not_taken_out": "Returns no longer needed",
    "unserved": "Denials: left out of the plan",
    "negotiated": "Rides at a negotiated time",
    "declined": "Denials: same-day requests declined",
    "missed": "Missed trips: riders never collected",
    "stranded": "Missed trips: stranded by a breakdown",
}


def per_km(measure: str, units: str) -> float:
    """What to multiply a measure by, to have it in these units."""
    is_a_distance = "km" in measure.split("_")
    return 1 / MILE_KM if units == "miles" and is_a_distance else 1.0


def worded(text: str, units: str) -> str:
    return re.sub(r"(?<![a-z])km(?![a-z])", units, text)
