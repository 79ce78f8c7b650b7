"""The methods that have parameters. The defaults are their papers'."""

from dataclasses import dataclass
from typing import Literal

from network.basics.errors import refuse

__all__ = ["Annealing", "BranchAndCut", "Evolution", "FrontTabu", "RoundTrip", "Tabu"]


def _require(method: object, **conditions: bool) -> None:
    name = type(method).__name__
    refuse(
        f"{name}: {key} cannot be {getattr(method, key)!r}"
        for key, ok in conditions.items()
        if not ok
    )


@dataclass(frozen=True)
class Tabu:
    """Cordeau and Laporte (2003). For fronts, Paquette et al. (2013) build on it: see `FrontTabu`.

    `adjustment` is their δ, `diversification` λ, `intra_route_every` κ, and θ is `tenure` times
    the log10 of the number of requests. If `randomised`, δ, λ and θ are drawn between 0 and these
    values every ten iterations. `procedure` says how many of the eight evaluation steps are made.
    """

    procedure: Literal["P1", "P2", "P3"] = "P3"
    adjustment: float = 0.5
    diversification: float = 0.015
    tenure: float = 7.5
    intra_route_every: int = 10
    randomised: bool = True

    def __post_init__(self) -> None:
        _require(
            self,
            procedure=self.procedure in ("P1", "P2", "P3"),
            adjustment=self.adjustment >= 0,
            diversification=self.diversification >= 0,
            tenure=0 <= self.tenure < 1e9,
            intra_route_every=self.intra_route_every >= 1,
        )


@dataclass(frozen=True)
class Annealing:
    """Braekers, Caris and Janssens (2014).

    The threshold starts at `threshold` (their t_max) times the mean cost of a leg, and falls to 0
    in `steps` (T_red). The search restarts from its best plan after `patience` (n_imp) iterations
    for each vehicle. It begins with the best of `starts` insertion runs.
    """

    threshold: float = 1.2
    steps: int = 300
    patience: int = 400
    starts: int = 1000

    def __post_init__(self) -> None:
        _require(
            self,
            threshold=self.threshold >= 0,
            steps=self.steps >= 1,
            starts=self.starts >= 1,
        )


@dataclass(frozen=True)
class BranchAndCut:
    """Braekers, Caris and Janssens (2014). `strengthen` adds the cuts that feasibility does not need."""

    strengthen: bool = True


@dataclass(frozen=True)
class FrontTabu:
    """Paquette et al. (2013). The criteria that are asked for decide which of their models it is.

    The weights change `after_last_found` iterations (their ι) after a new plan, and every
    `without_finding` (ζ) while there is none. `idling` (δ) is the penalty on a rider's minute in a
    waiting vehicle.
    """

    after_last_found: int = 1000
    without_finding: int = 5000
    idling: float = 0.5
    search: Tabu = Tabu(randomised=False)

    def __post_init__(self) -> None:
        _require(
            self,
            after_last_found=self.after_last_found >= 1,
            without_finding=self.without_finding >= 1,
            idling=self.idling >= 0,
        )


@dataclass(frozen=True)
class Evolution:
    """Chevrier et al. (2012). A share `local_search` of mutations runs the 2-opt search; 0 is off."""

    selection: Literal["nsga2", "spea2", "ibea"] = "ibea"
    population: int = 100
    crossover: float = 0.9
    mutation: float = 0.5
    local_search: float = 0.1
    scaling: float = 0.05  # IBEA's κ

    def __post_init__(self) -> None:
        shares = {
            name: 0 <= getattr(self, name) <= 1
            for name in ("crossover", "mutation", "local_search")
        }
        known = self.selection in ("nsga2", "spea2", "ibea")
        _require(
            self,
            selection=known,
            population=2 <= self.population <= 2000,
            scaling=self.scaling >= 0.01,
            **shares,
        )


@dataclass(frozen=True)
class RoundTrip:
    """Chane-Haï et al. (2020), with a `strategy` from their Table 1; 0 only combines.

    The paper gives no number of `rounds`, nor the `decrease` in minutes of the odd strategies.
    """

    strategy: int = 1
    rounds: int = 6
    decrease: float = 5.0

    def __post_init__(self) -> None:
        _require(
            self,
            strategy=self.strategy in range(9),
            rounds=self.rounds >= 1,
            decrease=self.decrease > 0,
        )
