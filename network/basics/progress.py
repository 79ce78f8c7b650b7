"""How far a long step has come, for steps that lie too deep to be handed a callback."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

Progress = Callable[[float], None]

_listener: ContextVar[Progress | None] = ContextVar("progress", default=None)


def tell(share: float) -> None:
    if listener := _listener.get():
        listener(min(share, 1.0))


@contextlib.contextmanager
def listening(progress: Progress) -> Iterator[None]:
    token = _listener.set(progress)
    try:
        yield
    finally:
        _listener.reset(token)
