"""Notes and faults: each has a code and values, which its wording puts into a sentence.

Logic and tests go by the code and the values. Only people read the sentence.
"""

from collections.abc import Mapping
from enum import Enum
from typing import Any


class Message(str):
    """Carries a note or a fault. To a user it is a sentence, and a `Wording` makes one.

    Attributes:
        code: What sort of note or fault it is.
        values: The particulars that its sentence was filled in with.
    """

    code: "Wording"
    values: Mapping[str, Any]


class Wording(Enum):
    """A catalogue of messages derives from this. A member is a code, and holds a format string.

    Example:
        >>> class Fault(Wording):
        ...     LATE = "{request} is {minutes:g} min late"
        >>> Fault.LATE(request="a", minutes=3)
        'a is 3 min late'
    """

    def __call__(self, **values: Any) -> Message:
        message = Message(self.value.format(**values))
        message.code = self
        message.values = values
        return message
