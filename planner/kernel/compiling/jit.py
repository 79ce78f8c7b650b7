"""How the kernel is compiled and cached.

Kernel code allocates nothing, so it is compiled without reference counting. It takes a few
`Struct`s and numbers, and releases the GIL.
"""

import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba

from network.basics.compiling import compile_cached
from network.basics.storage import digest

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]  # of the package `planner`
_IMPORT = re.compile(r"^from planner\.([\w.]+) import", re.MULTILINE)
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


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
    signature = tuple(map(numba.typeof, arguments))
    cast(Any, function).compile(signature)


def address_of(function: Callable[..., Any], *arguments: object) -> int:
    """Compile or load a function for `intrinsics.ask_at`, which has to pass it the same types."""
    prepare(function, *arguments)
    (result,) = cast(Any, function).overloads.values()
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def _compile(function: Function, **options: object) -> Function:
    key = _key(Path(inspect.getfile(function)))
    dispatcher = compile_cached(function, key, **_OPTIONS, **options)
    if options.get("no_cpython_wrapper"):
        _refuse_calls_from_python(dispatcher)
    return cast(Function, dispatcher)


def _refuse_calls_from_python(dispatcher: Any) -> None:
    """numba would follow a null pointer, and take the interpreter down."""

    def refuse(*_: object) -> NoReturn:
        raise TypeError(
            f"only compiled code can call {dispatcher.__name__}: see `entry`",
        )

    dispatcher._insert = lambda *_: None
    dispatcher._compile_for_args = refuse


@functools.cache
def _key(source: Path) -> str:
    """A hash of a source file and of every planner module that it imports, however indirectly."""
    text = source.read_text(encoding="utf-8")
    keys = []
    for module in _IMPORT.findall(text):
        path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
        if path.exists():
            keys.append(_key(path))
    return digest(source, *keys)
