"""How this project uses numba, and where the machine code is kept.

In compiled code an index held in a variable must not be negative (see `compiler`).
"""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from ...cache import cache_folder
from .code_cache import CodeCache
from .compiler import Compiler, compile_once

Function = TypeVar("Function", bound=Callable[..., Any])

# Compiled code allocates nothing, so it needs no reference counts, which are atomic and slow.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": Compiler}
# Compiled code imports nothing from these folders of the engine, and import-linter checks that.
_NEVER_INLINED = ("backends", "encoding")


def jit_inline(function: Function) -> Function:
    """Compile a small piece of a hot loop. Only compiled code can call the result."""
    return compile_once(numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def jit_shared(function: Function) -> Function:
    """Like `jit_inline`, but Python can still call the plain function, with arrays too."""
    return register_jitable(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def jit_internal(function: Function) -> Function:
    """Like `jit_inline`, but for a function that is large enough to be worth a call."""
    return compile_once(numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def jit_entry(function: Function) -> Function:
    """Compile a function that Python calls. The function releases the GIL."""
    return cached(numba.njit(nogil=True, **_OPTIONS)(function))


def cached(dispatcher: Any) -> Any:
    """Keep a numba function's machine code on disk, if there is anywhere to write."""
    folder = _cache_folder(Path(dispatcher.py_func.__code__.co_filename).parent)
    if folder is not None:
        dispatcher._cache = CodeCache(dispatcher.py_func, Path(folder))
    return dispatcher


def _inlinable_sources(package: Path) -> list[Path]:
    """The files whose code or constants a compiled function of this package may take in."""
    engine = Path(__file__).parents[1]
    sources = [
        path for path in engine.rglob("*.py") if path.relative_to(engine).parts[0] not in _NEVER_INLINED
    ]
    return sorted({*sources, *package.glob("*.py")})


@cache
def _cache_folder(package: Path) -> str | None:
    """The folder is named after the sources, so a change to any of them compiles the code again."""
    sources = _inlinable_sources(package)
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:16]
    folder = cache_folder(digest, os.environ.get("NUMBA_CACHE_DIR"))
    return None if folder is None else str(folder)
