"""Writing files so that a crash leaves the old content or the new, never half of either."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from ..errors import InputError

PathLike = str | os.PathLike[str]


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.tmp")


def write_atomically(path: Path, content: bytes) -> None:
    target = Path(os.path.realpath(path))
    draft = _beside(target)
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def check_writable(path: Path) -> None:
    """Find out now, not after a long search."""
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and not target.is_file():
            raise InputError(
                f"{path}: cannot write it: it is {'a folder' if target.is_dir() else 'not a file'}"
            )
        if not target.parent.is_dir():
            raise InputError(f"{path}: cannot write it: the folder {path.parent} does not exist")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path}: cannot write it: it is read-only")
        draft = _beside(target)
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror or error}") from None
