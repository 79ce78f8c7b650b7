"""Where numba keeps compiled code."""

import contextlib
import functools
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, types

from network.basics.errors import InputError
from network.basics.storage import cache_folder

_log = logging.getLogger("dialaride")

if numba.config.DISABLE_JIT:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but the search only runs compiled. Unset it.",
    )


def compile_cached(function: Callable[..., Any], key: str, **options: object) -> Any:
    """numba's dispatcher. `key` has to change with every source that the function depends on."""
    jit: Any = numba.njit
    dispatcher = jit(**options)(function)
    # With nowhere to write, every process compiles for itself.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = _Cache(function, key, bare=options.get("_nrt") is False)
    # One version of each function: numba would make another for every literal and integer width.
    template = dispatcher.get_call_template

    def widened_template(given: tuple[types.Type, ...], named: object) -> object:
        return template(tuple(map(_widen, given)), named)

    dispatcher.get_call_template = widened_template
    return dispatcher


def _widen(numba_type: types.Type) -> types.Type:
    numba_type = types.unliteral(numba_type)
    return types.int64 if isinstance(numba_type, types.Integer) else numba_type


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Keeps numba's compiled code, in a folder named after all the sources that it can depend on.

    numba itself watches only the function's own file, and goes stale when a callee changes.
    """

    def __init__(self, function: Callable[..., Any], key: str, bare: bool) -> None:
        self._bare = bare
        config: Any = numba.config
        usual = config.CACHE_DIR
        config.CACHE_DIR = str(cache_folder().absolute() / "kernel" / key)
        try:
            super().__init__(function)
        finally:
            config.CACHE_DIR = usual
        if not Path(self.cache_path).is_relative_to(cache_folder().absolute()):
            raise RuntimeError(
                "numba fell back on a folder in which code would go stale",
            )

    def load_overload(self, signature: object, context: object) -> object:
        # numba first loads its whole compiler, for the sake of a runtime that bare code never calls.
        load = self._load_overload if self._bare else super().load_overload
        try:
            found = load(signature, context)
        except Exception:  # a damaged file can fail in any way, and is simply rebuilt
            with contextlib.suppress(OSError):
                self.flush()
            found = None
        if found is None:
            _announce()
        return found

    def save_overload(self, signature: object, result: object) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, result)


@functools.cache
def _announce() -> None:
    _log.warning(
        "Compiling the search for this machine. It takes under a minute, once.",
    )
