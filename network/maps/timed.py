"""Restrictions that hold only at some times: which a map has, and the map without some of them.

Roads are built with every restriction in force that is not lifted. So no route relies on the hour.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from network.maps.access import Allowed, Tags, timed_pairs, without_conditions
from network.routing.graph import RoadGraph

Lifted = frozenset[str]  # conditions that are taken not to hold


class TimedRules:
    """The readers of maps pass tags through this, which notes the conditions that matter."""

    def __init__(self, allowed: Allowed, lifted: Lifted) -> None:
        self._allowed = allowed
        self._lifted = lifted
        self._conditions = set[str]()
        self._places = Counter[str]()

    def in_force(
        self, tags: Tags, kind: str, read: Callable[[Tags, Allowed], object]
    ) -> Tags:
        """The tags without what is lifted. `read` says what they mean for a place of this `kind`."""
        keys = [key for key in tags if key.endswith(":conditional")]
        if not keys:
            return tags
        always = without_conditions(tags)
        usual = read(always, self._allowed)
        kept = dict(always)
        restricting = set()
        for key in keys:
            rules = []
            for value, condition in timed_pairs(tags[key]):
                if condition in self._lifted:
                    continue
                rules.append(f"{value} @ {condition}")
                if read({**always, key: rules[-1]}, self._allowed) != usual:
                    restricting.add(condition)
            kept[key] = "; ".join(rules)
        if restricting:
            self._conditions |= restricting
            self._places[kind] += 1
        return kept

    def noted_on(self, graph: RoadGraph) -> RoadGraph:
        counts = sorted(self._places.items())
        return replace(
            graph,
            conditions=np.array(sorted(self._conditions), str),
            timed_places=", ".join(f"{kind}: {count:,}" for kind, count in counts),
        )
