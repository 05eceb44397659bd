"""Where things that are slow to make are kept between runs."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path


def cache_folder(name: str, first_choice: str | None = None) -> Path | None:
    """A folder of this name in the first place that can be written, if there is any."""
    user = os.getuid() if hasattr(os, "getuid") else None
    roots = (
        first_choice,
        os.path.join(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "gpu-nrpa"),
        os.path.join(tempfile.gettempdir(), f"gpu-nrpa-{user}"),
    )
    for root in filter(None, roots):
        with suppress(OSError):
            Path(root).mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is executed, so a folder that someone else put in a shared place will not do.
            if root == roots[-1] and user not in (None, Path(root).stat().st_uid):
                continue
            Path(root, name).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=Path(root, name)).close()
            return Path(root, name)
    return None
