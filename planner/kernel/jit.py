"""How the kernel is compiled and cached.

Kernel code allocates nothing, so it is compiled without reference counting. It takes a few
`Struct`s and numbers, and releases the GIL.
"""

import contextlib
import functools
import inspect
import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, types

from network import InputError
from network.basics.storage import cache_folder, digest

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from planner\.([\w.]+) import", re.MULTILINE)
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_log = logging.getLogger("dialaride")

if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, but the search only runs compiled. Unset it.")


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled code calls."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """As `compiled`, for a few lines in a hot loop."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def merged(function: Function) -> Function:
    """A step of one caller, compiled as part of it.

    Each separate function is optimised again with all that it calls, which slows the first run.
    """
    return _compile(function, no_cpython_wrapper=True, inline="always")


def entry(function: Function) -> Function:
    """Compile a function that Python calls too."""
    return _compile(function, nogil=True)


def prepare(function: Callable[..., Any], *arguments: object) -> None:
    """Compile or load an `entry` now, so that no time limit pays for it."""
    cast(Any, function).compile(tuple(map(numba.typeof, arguments)))


def _compile(function: Function, **options: object) -> Function:
    jit: Any = numba.njit
    dispatcher = jit(**_OPTIONS, **options)(function)
    # With nowhere to write, every process compiles for itself.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = _Cache(function)
    # One version of each function: numba would make another for every literal and integer width.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda given, named: template(tuple(map(_widen, given)), named)
    return cast(Function, dispatcher)


def _widen(kind: types.Type) -> types.Type:
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) else kind


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """numba's cache, in a folder named after all the sources that a function can depend on.

    numba itself watches only the function's own file, and goes stale when a callee changes.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        config: Any = numba.config
        usual = config.CACHE_DIR
        config.CACHE_DIR = str(
            cache_folder().absolute() / "kernel" / _key(Path(inspect.getfile(function)))
        )
        try:
            super().__init__(function)
        finally:
            config.CACHE_DIR = usual
        if not Path(self.cache_path).is_relative_to(cache_folder().absolute()):
            raise RuntimeError("numba fell back on a folder in which code would go stale")

    def load_overload(self, signature: object, context: object) -> object:
        try:
            found = super().load_overload(signature, context)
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
def _key(source: Path) -> str:
    """A hash of a source file and of every planner module that it imports, however indirectly."""
    imported = _IMPORT.findall(source.read_text(encoding="utf-8"))
    paths = [_ROOT.joinpath(*name.split(".")).with_suffix(".py") for name in imported]
    return digest(source, *(_key(path) for path in paths if path.exists()))


@functools.cache
def _announce() -> None:
    _log.warning("Compiling the search for this machine. It takes under a minute, once.")
