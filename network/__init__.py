"""Roads become travel times."""

from network.basics.errors import InputError
from network.calibration import Calibration, calibrate
from network.congestion import Congestion
from network.hourly.speeds import Speeds
from network.loading import load
from network.maps.town import town
from network.roads import RoadNetwork
from network.travel import TravelTimes

__all__ = [
    "Calibration",
    "Congestion",
    "InputError",
    "RoadNetwork",
    "Speeds",
    "TravelTimes",
    "calibrate",
    "load",
    "town",
]
