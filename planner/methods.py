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
    """This asks `solve` for the tabu search of Cordeau and Laporte (2003), with their defaults.

    For fronts, Paquette et al. (2013) build on it: see `FrontTabu`.

    Args:
        procedure: How many of the eight evaluation steps are made. "P3" makes all.
        adjustment: Their δ, by which the penalties change.
        diversification: Their λ, the penalty on moves that are made often.
        tenure: Their θ is this times the log10 of the number of requests.
        intra_route_every: Their κ, the iterations between exchanges within routes.
        randomised: Draw δ, λ and θ between 0 and these values every ten iterations.

    Example:
        >>> method = planner.methods.Tabu(procedure="P2")
        >>> planner.solve(problem, method, iterations=10).cost
        22.0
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
    """This asks `solve` for the deterministic annealing of Braekers, Caris and Janssens (2014).

    Args:
        threshold: Their t_max. The threshold starts at this times a leg's mean cost.
        steps: Their T_red, the steps in which the threshold falls to 0.
        patience: Their n_imp. The search restarts from its best plan after so many
            iterations for each vehicle.
        starts: It begins with the best of so many insertion runs.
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
    """This asks `solve` for the branch and cut of Braekers, Caris and Janssens (2014).

    Args:
        strengthen: Whether to add the cuts that feasibility does not need.
    """

    strengthen: bool = True


@dataclass(frozen=True)
class FrontTabu:
    """This asks `front` for the tabu search of Paquette et al. (2013).

    The criteria that are asked for decide which of their models it is.

    Args:
        after_last_found: Their ι. The weights change so many iterations after a new plan.
        without_finding: Their ζ. While there is none, they change this often.
        idling: Their δ, the penalty on a rider's minute in a waiting vehicle.
        search: The parameters of the tabu search underneath.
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
    """This asks `front` for one of the evolutionary algorithms of Chevrier et al. (2012).

    Args:
        selection: Which of their three algorithms it is.
        population: The plans in a generation.
        crossover, mutation: The probability of each.
        local_search: The share of mutations that run the 2-opt search; 0 is off.
        scaling: IBEA's κ.
    """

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
    """This asks `front` for the round-trip method of Chane-Haï et al. (2020).

    Args:
        strategy: A number from their Table 1; 0 only combines.
        rounds: How often the limits are tightened. The paper gives no number.
        decrease: The minutes of that, in the odd strategies. It gives none either.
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
