"""The ids by which a map names its nodes and ways, as numbers."""

import re

from network.basics.storage import digest

NO_ID = -(2**63)

_WHOLE = re.compile(r"(-?\d{1,18})(\.0+)?")


def as_id(name: object) -> int:
    """A whole number stands for itself, however it is written. Any other name is hashed."""
    if whole := _WHOLE.fullmatch(str(name)):
        return int(whole[1])
    return -(2**62) - int(digest(str(name))[:15], 16)
