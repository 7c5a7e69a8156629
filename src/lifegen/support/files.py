"""Write a file whole or not at all."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

from .errors import DataError, LifegenError


def write_whole(
    path: str | os.PathLike[str], content: bytes, error: type[LifegenError] = DataError
) -> None:
    """Write beside `path`, then rename: a reader sees the old file or the new, never a part."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    partial = target.parent / f".{target.name[:100]}.{os.urandom(6).hex()}.part"
    try:
        if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
            target.write_bytes(content)
            return
        partial.write_bytes(content)
        partial.replace(target)
    except OSError as problem:
        raise error(
            f"{path}: cannot write this file ({problem.strerror}). Choose a folder that exists "
            "and is writable."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
