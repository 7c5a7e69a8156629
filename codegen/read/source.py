"""A spec's text and where it came from. Light enough for a cache look-up: no SymPy."""

from __future__ import annotations

import keyword
import re
from dataclasses import dataclass
from pathlib import Path

from lifegen.support.errors import SpecError

MAX_BYTES = 65536


@dataclass(frozen=True)
class Source:
    name: str
    text: str
    origin: str  # how messages refer to it

    @property
    def module_name(self) -> str:
        """The family's name as an importable ASCII identifier."""
        name = re.sub(r"[^A-Za-z0-9_]", "_", self.name)[:60]
        return name if name[:1].isalpha() and not keyword.iskeyword(name) else f"family_{name}"

    def error(self, key: str, problem: str) -> SpecError:
        return SpecError(f"{self.origin}: {key} {problem}.")


def read_source(path: str | Path) -> Source:
    try:
        with Path(path).expanduser().open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SpecError(
            f"{path}: cannot read this spec ({error.strerror}). Check the path, or start a spec "
            "with `lifegen new`."
        ) from None
    if len(raw) > MAX_BYTES:
        raise SpecError(f"{path}: is larger than the limit of {MAX_BYTES} bytes. Shorten it.")
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise SpecError(f"{path}: byte {error.start} is not UTF-8. Save it as UTF-8.") from None
    return Source(Path(path).stem, text.replace("\r\n", "\n"), str(path))
