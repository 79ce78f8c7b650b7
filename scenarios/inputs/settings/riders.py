"""The types of rider: a scenario's own, and the usual ones beside them."""

from collections.abc import Mapping

from network import InputError
from scenarios.inputs.settings.keys import RiderType
from scenarios.tables import codes

AMBULATORY = "ambulatory"
COMPANION = "companion"
# Those who cannot take a seat or walk to a stop. Each has a sort of space of that name.
NEEDS = ("wheelchair", "stretcher")
# Assumptions, for a scenario that does not say.
USUAL_RIDERS = {
    AMBULATORY: RiderType(service=2, uses={"seat": 1}),
    "wheelchair": RiderType(service=5, uses={"wheelchair": 1}, door=True),
}
USUAL_MIX = {AMBULATORY: 0.8, "wheelchair": 0.2}  # of synthetic requests


def usual_spaces(name: str) -> dict[str, int]:
    """What one passenger takes, going by the name of their type alone."""
    meaning = codes.rider_type(name)
    return {meaning: 1} if meaning in NEEDS else {"seat": 1}


def takes_a_seat(rider: RiderType) -> bool:
    """Whether a seat is all that they need."""
    return rider.uses.keys() <= {"seat"}


class RiderTypes:
    """Completes the keys of `[riders]` into the types that `Parties` may find in a request table.

    A usual type is there unless the scenario has one of its own for the same spaces.
    """

    def __init__(self, stated: Mapping[str, RiderType]) -> None:
        own = {name: _completed(name, rider) for name, rider in stated.items()}
        self.companion = own.pop(COMPANION, RiderType())
        self.named = list(own or USUAL_RIDERS)
        self.by_name = dict(own)
        self._stated = stated
        for name, usual in USUAL_RIDERS.items():
            if all(rider.uses != usual.uses for rider in own.values()):
                self.by_name.setdefault(name, usual)

    def __getitem__(self, name: str) -> RiderType:
        return self.companion if name == COMPANION else self.by_name[name]

    @property
    def seated(self) -> str:
        """The type of someone who has no special need."""
        if AMBULATORY in self.by_name:
            return AMBULATORY
        return next(name for name, rider in self.by_name.items() if takes_a_seat(rider))

    @property
    def first(self) -> str:
        """The type of everyone in a table that says nothing of needs.

        A section that only gives a wheelchair user's minutes does not make everyone one.
        """
        name = AMBULATORY if AMBULATORY in self.named else self.named[0]
        has_own_spaces = (
            name in self._stated and "uses" in self._stated[name].model_fields_set
        )
        return name if has_own_spaces or takes_a_seat(self[name]) else self.seated

    def spaces(self) -> set[str]:
        """All the sorts of space that anyone takes."""
        riders = [*self.by_name.values(), self.companion]
        return {"seat"}.union(*(rider.uses for rider in riders))


def _completed(name: str, rider: RiderType) -> RiderType:
    """Setting a wheelchair user's minutes must not take their wheelchair away."""
    stated = rider.model_fields_set
    is_in_doubt = codes.NEED_IN_TEXT.search(
        name.replace("_", " "),
    ) and not codes.rider_type(name)
    if is_in_doubt and "uses" not in stated:
        raise InputError(
            f"riders.{name} may need more than a seat. Say which space it takes, "
            "as in uses = { wheelchair = 1 } or uses = { seat = 1 }",
        )
    uses = rider.uses if "uses" in stated else usual_spaces(name)
    completion: dict[str, object] = {"uses": uses}
    cannot_walk = any(codes.rider_type(word) in NEEDS for word in (name, *uses))
    if cannot_walk and "door" not in stated:
        completion["door"] = True
    return rider.model_copy(update=completion)
