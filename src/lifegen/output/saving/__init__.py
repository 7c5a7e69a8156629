"""Results as versioned JSON; docs/files.md describes the format.

Whatever a release has written, every later one must load. A file carries the earliest version that
reads it rightly; see `kinds.version_needed`.
"""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from lifegen.support.errors import DataError, LifegenError
from lifegen.support.files import write_whole

from .decoding import build
from .encoding import encode, unsavable
from .kinds import VERSION, version_needed

__all__ = ["VERSION", "encode", "load", "save"]


def save(result: Any, path: str | os.PathLike[str]) -> None:
    """Write a fit, a model, a sample, a scheme, a plan or the like, with any spec that it needs."""
    if getattr(result, "is_part", False):
        raise DataError("This mode was fitted together with the others. Save them all.")
    encoded = encode(result)
    if not (isinstance(encoded, dict) and "type" in encoded):
        raise unsavable(result)
    document = {"format": "lifegen", "version": version_needed(encoded), **encoded}
    write_whole(path, json.dumps(document, allow_nan=False).encode() + b"\n")


def load(path: str | os.PathLike[str]) -> Any:
    """What `save` wrote. A user's spec in it is checked and compiled, unless it is cached."""
    try:
        document = json.loads(Path(path).expanduser().read_bytes())
    except OSError as error:
        raise DataError(
            f"{path}: cannot read this file ({error.strerror}). Check the path."
        ) from None
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path}: is not JSON ({error}). Give a file that lg.save wrote.") from None
    if not isinstance(document, dict) or document.pop("format", None) != "lifegen":
        raise DataError(f"{path}: was not saved by lifegen. Give a file from lg.save or --save.")
    version = document.pop("version", None)
    if version not in range(1, VERSION + 1):
        raise DataError(
            f"{path}: has format version {version!r:.20}, and this lifegen reads up to {VERSION}. "
            "Upgrade lifegen."
        )
    try:
        return build(document)
    except (DataError, LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise DataError(f"{path}: is damaged ({cause}). Save it again.") from None
    except LifegenError as error:
        raise type(error)(f"{path}: {error}") from None
