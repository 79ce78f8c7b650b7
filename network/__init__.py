"""Roads become travel times."""

from network.calibration import Calibration, calibrate
from network.congestion import Congestion
from network.errors import InputError
from network.loading import load
from network.roads import RoadNetwork
from network.town import town
from network.travel import TravelTimes

__all__ = [
    "Calibration",
    "Congestion",
    "InputError",
    "RoadNetwork",
    "TravelTimes",
    "calibrate",
    "load",
    "town",
]
