import heapq
import random
from itertools import pairwise, product

import numpy as np
import pytest
from maps import KM, at, osm

# From 1, straight on to 5 is 4 km. The one-way detour from 2 to 4 makes it 6.
WAYS = (
    ([1, 2], {}),
    ([2, 3], {}),
    ([3, 4], {}),
    ([4, 5], {}),
    ([2, 12, 14, 4], {"oneway": "yes"}),
)
BEND = {12: (2, 1), 14: (4, 1)}
NO, ONLY = {"restriction": "no_straight_on"}, {"restriction": "only_left_turn"}


@pytest.mark.parametrize(
    ("relation", "km"),
    [
        ((1, 2, 2, NO), 6),
        ((1, 2, 5, ONLY), 6),
        ((1, [2, 3], 4, NO), 6),
        ((1, [3, 2], 4, NO), 6),
        ((1, [5], 4, ONLY), 6),
        ((1, 2, 2, NO | {"except": "bicycle;psv"}), 6),
        ((1, 2, 2, NO | {"except": "motorcar"}), 4),
        ((1, 2, 2, {"restriction:motorcar": "no_straight_on"}), 6),
        ((1, 2, 2, {"restriction:hgv": "no_straight_on"}), 4),
        ((1, 2, 2, NO | {"type": "restriction:hgv"}), 4),
        ((1, 2, 2, {"restriction": "no_right_turn_on_red"}), 4),
        ((1, 2, 99, ONLY), 4),
        ((2, 2, 5, NO), 4),
    ],
)
def test_a_ban_holds_for_cars_and_no_u_turn_dodges_it(load, relation, km):
    roads = load(osm(*WAYS, nodes=BEND, relations=[relation]))
    found = roads.travel_times([at(1), at(1.95), at(2.5), at(5)]).km
    assert found[:3, 3].tolist() == pytest.approx([km, km - 0.95, 2.5], abs=0.002)


def slowly(edges, bans, origin, target):
    """Dijkstra on the last three nodes driven. One turns round only where nothing else is lawful."""
    queue, seen = [(0.0, (origin,))], set()
    while queue:
        minutes, run = heapq.heappop(queue)
        if run[-1] == target:
            return minutes
        if run not in seen:
            seen.add(run)
            exits = [b for a, b in edges if a == run[-1] and (*run[-2:], b) not in bans]
            for node in [b for b in exits if (b,) != run[-2:-1]] or exits:
                if (*run, node) not in bans:
                    step = edges[run[-1], node] + ((node,) == run[-2:-1]) / 3
                    heapq.heappush(queue, (minutes + step, (*run[-2:], node)))
    return np.inf


@pytest.mark.parametrize("seed", range(12))
def test_routes_on_a_grid_of_random_bans_agree_with_a_plain_search(load, seed):
    draw, cells = random.Random(seed), list(product(range(1, 6), repeat=2))
    points = {10 * x + y: (x, y) for x, y in cells}
    streets = [(a, b) for a in points for b in (a + 1, a + 10) if b in points]
    speeds = {street: draw.randint(20, 60) for street in streets}
    edges = {
        pair: 60 / speeds[street]
        for street in streets
        for pair in (street, street[::-1])
    }
    bans, relations = set(), []
    for _ in range(40):
        run = list(draw.choice(list(edges)))
        for _ in range(draw.choice([1, 2])):
            run.append(
                draw.choice([b for a, b in edges if a == run[-1] and b != run[-2]]),
            )
        ways = [1 + streets.index(tuple(sorted(pair))) for pair in pairwise(run)]
        relations.append((ways[0], ways[1:-1] or run[1], ways[-1], NO))
        bans.add(tuple(run))
    ways = [(street, {"maxspeed": speed}) for street, speed in speeds.items()]
    roads = load(osm(*ways, nodes=points, relations=relations))
    served = [n for n in points if roads.nearest(at(*points[n]))[1] < 0.001]
    travel = roads.travel_times([at(*points[node]) for node in served])
    wanted = [[slowly(edges, bans, a, b) for b in served] for a in served]
    assert travel.minutes == pytest.approx(np.array(wanted), abs=0.005)
    for path in travel.paths(product(range(len(served)), repeat=2)):
        corners = [p for p in path / KM if np.abs(p - p.round()).max() < 1e-3]
        run = [round(10 * x + y) for y, x in corners]
        assert not bans & {
            tuple(run[i : i + n]) for i in range(len(run)) for n in (3, 4)
        }


def test_turns_and_signals_take_their_seconds(load):
    ways = ([1, 2, 3, 4], {"maxspeed": "60"}), ([3, 13], {"maxspeed": "60"})
    roads = load(
        osm(*ways, nodes={13: (3, 1)}, tags={2: {"highway": "traffic_signals"}}),
    )
    minutes = roads.slowed({}, 6, 30).travel_times([at(1), at(4), at(3, 1)]).minutes
    assert minutes[0].tolist() == pytest.approx([0, 3.5, 3.6], abs=0.001)
