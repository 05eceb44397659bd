"""Machine code on disk. A file that is damaged, or cannot be written, only costs a compile.

numba's own cache has no checksum, so it runs damaged code, and it raises if the disk is full.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from ...cache import load_checked, save_checked

# This lists why code could not be saved. The caller that tells the user empties the list.
save_failures: list[str] = []


class CodeCache(NullCache):
    """Each signature has its own file, so processes that compile at once share no index."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self.function = function
        self.folder = folder

    @property
    def cache_path(self) -> str:
        return str(self.folder)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Returning None makes numba compile the function, and then save it again."""
        context.refresh()
        content = load_checked(self._path(signature, context.codegen()))
        if content is not None:
            with suppress(Exception):  # An intact file may still name a class that has since moved.
                return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            save_failures.append(f"{self.function.__name__} holds addresses of this process")
            return
        try:
            save_checked(self._path(signature, result.codegen), dumps(result._reduce()))
        except OSError as error:
            save_failures.append(f"{self.folder}: {error.strerror or error}")

    def _path(self, signature: Any, codegen: Any) -> Path:
        """The folder's name covers the source. The file's name covers all else that decides the code."""
        code = self.function.__code__
        place = (code.co_filename, code.co_firstlineno)
        key = (place, signature, codegen.magic_tuple(), numba.__version__, sys.version)
        digest = hashlib.sha256(ascii(key).encode()).hexdigest()[:24]
        return self.folder / f"{self.function.__name__}-{digest}.code"
