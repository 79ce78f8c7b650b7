"""Matching addresses: the map's own houses, written as people write them."""

import math
import re
from collections import Counter

import numpy as np
import pandas as pd

import network
from benchmarks.harness import Bench, show, timed
from network.basics.geodesy import distance
from network.maps.gazetteer import Entry, Gazetteer
from scenarios.inputs.geography.addresses import AddressBook
from scenarios.inputs.settings.keys import Requests

_SHORT = {
    "Street": "St",
    "Avenue": "Ave.",
    "Road": "Rd",
    "North": "N",
    "South": "S.",
    "traße": "tr.",
    "trasse": "tr.",
}
_MAPS = (
    "liechtenstein.osm.pbf",
    "heidelberg.osm.pbf",
    "harrisburg.osm.pbf",
    "West-Oakland.osm.bz2",
    "milan.osm.pbf",
)


def _written(house: Entry, random: np.random.Generator) -> str:
    street = house.name
    if random.random() < 0.1:
        at = random.integers(len(street))
        street = street[:at] + street[at + street[at].isalpha() :]
    elif random.random() < 0.5:
        street = re.sub("|".join(_SHORT), lambda word: _SHORT[word[0]], street)
    if random.random() < 0.5:
        line = f"{house.number} {street}"
    else:
        line = f"{street} {house.number}"
    line += " Apt 3" * (random.random() < 0.1) + f", {house.town}" * bool(house.town)
    return line.upper() if random.random() < 0.3 else line


def addresses(bench: Bench) -> None:
    rows = []
    random = np.random.default_rng(1)
    for name in _MAPS:
        roads = network.load(bench.data / "osm" / name)
        houses = Gazetteer.unpack(roads.gazetteer).houses
        asked = {
            _written(houses[n], random): houses[n]
            for n in random.permutation(len(houses))[:5000]
        }
        found = AddressBook(roads, Requests(file=""))
        _, seconds = timed(found.account, asked)
        fates = Counter[str]()
        for text, house in asked.items():
            if point := found.point(text):
                km = distance(np.array(point), np.array(house[1:3]))
            else:
                km = math.nan
            fates[
                "refused"
                if math.isnan(km)
                else "within 100 m"
                if km <= 0.1
                else "within 500 m"
                if km <= 0.5
                else "further"
            ] += 1
        rows.append({"map": name, "addresses": len(asked), "seconds": seconds, **fates})
    show("addresses", bench.save("addresses", rows).fillna(0))
    truth = pd.read_csv(bench.data / "examples/operator/true-points.csv").set_index(
        "address",
    )
    book = AddressBook(network.load(bench.data / "osm" / _MAPS[0]), Requests(file=""))
    km = distance(np.array(list(map(book.point, truth.index))), truth.to_numpy())
    show(
        "examples/operator",
        f"{len(km)} addresses, the worst {1000 * km.max():.0f} m from its true point",
    )
