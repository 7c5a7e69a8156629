"""Write a file whole or not at all."""

from __future__ import annotations

import contextlib
import os
import stat
import sys
from pathlib import Path

from .errors import DataError, LifegenError


def write_whole(
    path: str | os.PathLike[str], content: bytes, error: type[LifegenError] = DataError
) -> None:
    """Write beside `path`, then rename: a reader sees the old file or the new, never a part.

    A file that is there keeps its mode and owner. A stream, device or pipe is written in place.
    """
    given = Path(path).expanduser()
    try:
        if (descriptor := _descriptor(given)) is not None:
            _write_to_stream(descriptor, content)
        elif not given.exists():
            _replace(given, content, None)
        elif not given.is_file():
            given.write_bytes(content)
        elif given.stat().st_mode & 0o222 and os.access(given, os.W_OK):  # root passes `access`
            _replace(given, content, given.stat())
        else:
            raise error(f"{path}: is read-only. Make it writable, or choose another name.")
    except BrokenPipeError:
        raise
    except OSError as problem:
        raise error(
            f"{path}: cannot write this file ({problem.strerror}). Choose a folder that exists "
            "and is writable."
        ) from None


def _descriptor(path: Path) -> int | None:
    """The open file that a name such as /dev/stdout stands for."""
    own = os.path.realpath("/dev/fd")
    for _ in range(40):
        if path.name.isdecimal() and os.path.realpath(path.parent) == own:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _write_to_stream(descriptor: int, content: bytes) -> None:
    """Opening it again by name would empty a file to which the shell is appending."""
    for stream in (sys.stdout, sys.stderr):
        if stream is not None and not stream.closed:
            stream.flush()
    with open(descriptor, "wb", closefd=False) as file:
        file.write(content)


def _replace(path: Path, content: bytes, old: os.stat_result | None) -> None:
    target = Path(os.path.realpath(path))
    partial = target.parent / f".{target.name[:50]}.{os.urandom(6).hex()}.part"
    mode = 0o666 if old is None else 0o600  # a private file's content is never open to others
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
        if old is not None:
            for owner in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
                with contextlib.suppress(OSError):  # only root may give a file away
                    os.chown(partial, *owner)
            with contextlib.suppress(OSError):  # some file systems have no modes
                partial.chmod(stat.S_IMODE(old.st_mode))
        partial.replace(target)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
