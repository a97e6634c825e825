"""Where libraries keep their caches when the home and the install are read-only."""

import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path


def spare_cache(name: str) -> str | None:
    """A lasting folder of this user's among the temporary files, if one can be had."""
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"raystudy-cache-{os.getuid()}")
        folder.mkdir(0o700, exist_ok=True)
        found = folder.lstat()
        # Numba runs what it finds there, so nobody else may have made it, or be able to write to it.
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o022:
            return str(folder / name)
    return None


def house_matplotlib() -> None:
    """Without a writable home, matplotlib would warn, and list the fonts anew in every run."""
    places = [os.environ.get(f"XDG_{kind.upper()}_HOME") or f"~/.{kind}" for kind in ("config", "cache")]
    homeless = not all(_can_write(Path(os.path.expanduser(place), "matplotlib")) for place in places)
    if homeless and not os.environ.get("MPLCONFIGDIR") and (folder := spare_cache("matplotlib")):
        os.environ["MPLCONFIGDIR"] = folder


def _can_write(folder: Path) -> bool:
    """Whether it is writable or could be made. A home that has no name leaves a relative path."""
    nearest = next(path for path in (folder, *folder.parents) if os.path.exists(path))
    return folder.is_absolute() and os.access(nearest, os.W_OK)
