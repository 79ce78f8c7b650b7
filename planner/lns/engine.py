"""The course of a search: a first plan, room for everyone, fewer vehicles, and then annealing."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from planner.budget import Budget, side_by_side
from planner.kernel import warm_start
from planner.kernel.compiling.jit import prepare
from planner.kernel.compiling.random import seeded
from planner.kernel.editing.editor import new_solution, overwrite
from planner.kernel.editing.routes import clear, rescore
from planner.kernel.tables.data import DRIVE, Solution, runs_of, value
from planner.kernel.workspace import Workspace
from planner.lns import cost_shaping
from planner.lns.cooling import (
    best_of,
    cool,
    cool_in_parts,
    cool_side_by_side,
    most_promising,
)
from planner.lns.loop import dissolve, fill
from planner.lns.squeezing import Squeezer
from planner.lns.state import OPENING_SHARE, Search, new_search, restart
from planner.model.plan import Plan
from planner.model.routes import Route

# Temperatures are shares of the mean cost of a request, fixed costs aside.
_HOT = 0.36
_COLD = 0.12
_WARM = 0.25  # where a given plan is the start
# Iterations a request, below which it starts hotter; and how much.
_HASTY = 100
_MOST_HASTE = 3.5
_AMPLE = 1500  # iterations a request; a search with fewer shares out its routes among the threads
# Iterations for each pair of requests, after which a fresh run does better.
_RUN_LENGTH = 15
_ENOUGH_TO_ROAM = 500  # iterations a request
_ROAMING_RUNS = 2
_ROAMING_SHARE = 0.8
_PROBE_SHARE = 0.02
_SQUEEZE_SHARE = 0.3
_SUBSIDY_SHARE = 0.15
_SHRINK_SHARE = 0.2
_RANKED_SHRINK_SHARE = 0.8
_SUBSIDISED_OPENING_SHARE = 0.25
# Of a short search, in which hourly vehicles are partly paid by their work.
_WORK_SHARE = 0.65
_SCARCITY_PRICE = 0.5  # of a request's mean cost, in that same part of the search
_SUBSIDY_STEPS = (1.0, 0.2, 0.5, 0.75, 1.0, 1.0)  # the first is to compare with
_DIVISIONS = 16, 48  # the fewest and the most in a run
# Requests. On a smaller day each part has too few routes to choose from, and whole plans do better.
_LEAST_DIVIDED = 2000
# The least that is worth a thread of its own.
_PART_ROUTES = 8
_PART_REQUESTS = 200
# What changing a ride of an earlier plan must save, as a share of a request's mean cost.
_CHANGE_PRICE = 0.15


class Engine:
    """This runs the default search, for `solve` and the methods that build on it.

    It has one *searcher* for each thread. Between phases all searchers hold the same solution.
    """

    def __init__(
        self,
        workspace: Workspace,
        seed: int,
        threads: int,
        like: "Engine | None" = None,
    ) -> None:
        self.workspace = workspace
        self.data = workspace.data
        first = new_search(
            self.data,
            seeded(seed, 0),
            like.searchers[0] if like else None,
        )
        self.searchers: list[Search] = [first]
        for stream in range(1, threads):
            self.searchers.append(new_search(self.data, seeded(seed, stream), first))
        self._random = np.random.default_rng(seed % 2**64)
        self._warm = False
        # Whether it may be for batteries that riders had to be squeezed in.
        self._lacks_energy = False
        self._scale = 0.0
        self._doubtful = float(self.data.requests["penalty"][workspace.doubtful].sum())

    @property
    def best(self) -> Solution:
        return best_of(self.searchers)

    def plan(self) -> Plan:
        return self.workspace.finish(self.best)

    def load(self, routes: Sequence[Route]) -> None:
        """Start from as much of these routes as the problem allows."""
        editor = self.searchers[0].editor
        clear(editor)
        warm_start.load(self.workspace, editor, routes)
        self.adopt(editor.solution)
        self._warm = True

    def keep_steady(self, told: Mapping[str, float]) -> None:
        """Put a price on taking these rides off their present vehicles, or these pickup times."""
        if not told:
            return
        numbers = [self.workspace.numbers[name] for name in told]
        self.data.requests["home"][numbers] = self.best.nodes["route"][numbers]
        self.data.requests["told"][numbers] = list(told.values())
        self.data.change_price = _CHANGE_PRICE * (
            self.cost_of_a_request(self.best) or 1.0
        )
        self.reprice()

    def adopt(self, solution: Solution) -> None:
        for searcher in self.searchers:
            restart(searcher, solution)

    def reprice(self) -> None:
        """Go on from the best solution, after the workspace's prices have changed."""
        editor = self.searchers[0].editor
        overwrite(editor.solution, self.best)
        rescore(editor)
        self.adopt(editor.solution)

    def cool_on(self, budget: Budget, first: float, last: float, gather: bool) -> None:
        """Anneal from where the searchers are, at prices that may have changed. Their bests start anew.

        To `gather` is for all to go on from the most promising.
        """
        if gather or self._is_worth_dividing():
            leader = most_promising(self.searchers)
            self.adopt(self.best if first == last else leader.current)
        for searcher in self.searchers:
            rescore(searcher.editor)
            restart(searcher, searcher.editor.solution)
        self._cool(budget, [first, last])

    def give_up_on_unserved(self) -> None:
        """From now on serve just the requests that the best solution does, whatever their price."""
        best = self.best
        self.workspace.give_up_on(best.bank.items[: best.bank.size])
        best.bank.size = 0
        best.penalty = 0.0
        self.adopt(best)

    def search(self, budget: Budget) -> None:
        self.complete()
        if self.data.must_serve and self.best.penalty > self._doubtful * (1 + 1e-9):
            self._squeeze(budget.part(_SQUEEZE_SHARE))
            self._lacks_energy = bool(self.data.vehicle_types["kwh"].any())
        subsidised = self._has_a_choice_of_vehicles()
        if subsidised:
            self._subsidise(budget.part(_SUBSIDY_SHARE))
        if self.best.used.size > 1 and self._fixed_cost() > self.best.cost / 3:
            ranked = self._fixed_cost() > 0.9 * self.best.cost
            share = _RANKED_SHRINK_SHARE if ranked else _SHRINK_SHARE
            self._shrink_fleet(budget.part(share))
        if self.best.used.size or self.best.bank.size:
            crude = not (self._warm or subsidised)
            self.improve(
                budget,
                _WARM if self._warm else _HOT,
                crude,
            )
        self.complete()

    def complete(self) -> None:
        """Offer every unserved rider, dearest first and then by time, every vehicle."""
        searcher = self.searchers[0]
        requests = self.data.requests
        draws = 8 if requests["linked"].any() else 1
        # A linked rider's limits are divided at random, and another draw may fit.
        for _ in range(draws):
            self.adopt(self.best)
            waiting = searcher.best.bank.items[: searcher.best.bank.size]
            keys = (
                waiting,
                self.data.nodes["opens"][waiting],
                -requests["penalty"][waiting],
            )
            fill(searcher, waiting[np.lexsort(keys)])
        self._scale = self.cost_of_a_request(searcher.current)
        self.adopt(self.best)

    def _fixed_cost(self, solution: Solution | None = None) -> float:
        solution = solution or self.best
        routes = solution.routes
        runs = np.unique(runs_of(self.data, solution)[routes["rides"] > 0])
        in_use = routes["vehicle_type"][runs]
        return float(self.data.vehicle_types["fixed"][in_use].sum())

    def cost_of_a_request(self, solution: Solution, money_alone: bool = False) -> float:
        """The mean, fixed costs aside, and with the price of its service unless `money_alone`."""
        cost = solution.cost - self._fixed_cost(solution)
        if money_alone:
            driving = self.data.prices[DRIVE] * solution.scores[:, DRIVE].sum()
            cost -= solution.routes["discomfort"].sum() + driving
        rides = int(solution.routes["rides"].sum())
        return max(float(cost), 0.0) / max(1, rides)

    def _squeeze(self, budget: Budget) -> None:
        fit = partial(Squeezer.fit, goal=self._doubtful * (1 + 1e-9))
        self._with_squeezers(fit, self._scale, budget)

    def _with_squeezers(
        self, work: Callable[[Squeezer, Budget], None], scale: float, budget: Budget
    ) -> None:
        """Each searcher does this work at prices of its own. All go on from the best result."""
        squeezers = [
            Squeezer(searcher, scale, may_open=True) for searcher in self.searchers
        ]
        side_by_side(work, squeezers, budget)
        self.adopt(min((squeezer.best for squeezer in squeezers), key=value))

    def _has_a_choice_of_vehicles(self) -> bool:
        """Whether tariffs differ, and an unused vehicle has costs that it takes many rides to earn."""
        vehicle_types = self.data.vehicle_types
        routes = self.best.routes
        tariffs = vehicle_types[:][
            ["fixed", "per_minute", "per_km", "per_ride"]
        ].tolist()
        unused = routes["vehicle_type"][routes["rides"] == 0]
        overheads = vehicle_types["fixed"] + vehicle_types["per_minute"]
        return len(set(tariffs)) > 1 and bool(overheads[unused].any())

    def _subsidise(self, budget: Budget) -> None:
        """Try waiving most fixed and hourly costs, and bringing them back by degrees."""
        plain = new_solution(self.data)
        for done, share in enumerate(_SUBSIDY_STEPS):
            for searcher in self.searchers:
                if share == 1:
                    searcher.opening_share = OPENING_SHARE
                else:
                    searcher.opening_share = _SUBSIDISED_OPENING_SHARE
            with cost_shaping.subsidised(self.data, share):
                self.reprice()
                warm = self.cost_of_a_request(self.best) * _COLD
                stage = budget.part(1 / (len(_SUBSIDY_STEPS) - done))
                self._cool(stage, [warm, warm / 4])
            if done == 0:
                overwrite(plain, self.best)
        self.adopt(min(plain, self.best, key=value))

    def _shrink_fleet(self, budget: Budget) -> None:
        """Searchers that fall behind go on from the leader's solution."""
        with budget.paused():
            prepare(dissolve, self.searchers[0], 0)
        shrink = partial(Squeezer.shrink, goal=self.best.penalty * (1 + 1e-9))
        squeezers = [
            Squeezer(searcher, self._scale, may_open=False)
            for searcher in self.searchers
        ]
        for rounds_left in range(8, 0, -1):
            side_by_side(shrink, squeezers, budget.part(1 / rounds_left))
            best = min((squeezer.best for squeezer in squeezers), key=value)
            for squeezer in squeezers:
                if squeezer.best.used.size > best.used.size:
                    squeezer.go_on_from(best)
        self.adopt(best)

    def improve(self, budget: Budget, hottest: float, crude: bool = False) -> None:
        """Anneal. A short descent first shows how fast the search runs, and what a request costs.

        A `crude` solution has nothing worth keeping, so a short search melts it at more heat.
        """
        probe = budget.part(_PROBE_SHARE)
        chill = _COLD * self._scale / 4
        side_by_side(partial(cool, first=chill, last=chill), self.searchers, probe)
        self.adopt(self.best)
        scale = self.cost_of_a_request(self.best) or self._scale or 1.0
        size = self.data.size
        expected = probe.done * (1 - _PROBE_SHARE) / _PROBE_SHARE + 1
        haste = 1.0
        if crude:
            haste = float(np.clip(_HASTY * size / expected, 1, _MOST_HASTE))
        hot = hottest * haste * scale
        cold = _COLD * scale
        divisions = int(np.clip(expected / size, *_DIVISIONS))
        short = expected < _AMPLE * size
        steps = [*np.geomspace(hot, cold / 2, divisions), cold / 10]
        if self._lacks_energy and expected > _ENOUGH_TO_ROAM * size:
            self._roam(budget.part(_ROAMING_SHARE), scale, hot, cold / 2)
            cool_side_by_side(self.searchers, budget, _WARM * scale, cold)
        elif short and crude and self.data.vehicle_types["per_minute"].any():
            done = int(_WORK_SHARE * divisions)
            price = _SCARCITY_PRICE * scale
            with (
                cost_shaping.paid_by_work(self.data),
                cost_shaping.scarce_vehicles_priced(self.data, self.best, price),
            ):
                self.reprice()
                self._cool(budget.part(done / divisions), steps[: done + 1])
            self.reprice()
            self._cool(budget, steps[done:])
        elif short and self._is_worth_dividing():
            self._cool(budget, steps)
        else:
            runs = int(np.clip(expected // (_RUN_LENGTH * size**2), 1, 30))
            for runs_left in range(runs, 0, -1):
                cool_side_by_side(self.searchers, budget.part(1 / runs_left), hot, cold)
        self.adopt(self.best)

    def _roam(self, budget: Budget, scale: float, first: float, last: float) -> None:
        roam = partial(Squeezer.roam, first=first, last=last)
        for runs_left in range(_ROAMING_RUNS, 0, -1):
            self._with_squeezers(roam, scale, budget.part(1 / runs_left))

    def _cool(self, budget: Budget, steps: Sequence[float]) -> None:
        """Anneal through these temperatures, with an equal time between each two."""
        if self._is_worth_dividing():
            cool_in_parts(self.searchers, budget, steps, self._random)
            return
        for done, (first, last) in enumerate(pairwise(steps)):
            stage = budget.part(1 / (len(steps) - 1 - done))
            side_by_side(partial(cool, first=first, last=last), self.searchers, stage)

    def _is_worth_dividing(self) -> bool:
        """Whether routes can change without regard to one another, and there are enough of them."""
        data = self.data
        best = self.best
        all_served = data.must_serve and not best.bank.size
        separable = all_served and not (
            data.requests["linked"].any() or data.has_detours
        )
        most = min(best.used.size // _PART_ROUTES, data.size // _PART_REQUESTS)
        large = data.size >= _LEAST_DIVIDED
        return separable and large and 1 < len(self.searchers) <= most
