"""Roads become travel times."""

from network.congestion import Congestion
from network.errors import InputError
from network.loading import load
from network.roads import RoadNetwork
from network.town import town
from network.travel import TravelTimes

__all__ = ["Congestion", "InputError", "RoadNetwork", "TravelTimes", "load", "town"]
