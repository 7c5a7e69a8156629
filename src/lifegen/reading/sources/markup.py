"""What openpyxl's quick mode leaves out of a sheet: merges, hidden rows and formulas' state."""

from __future__ import annotations

import re
from typing import IO, NamedTuple
from xml.parsers import expat

_CELL = re.compile(r"\$?([A-Z]{1,3})\$?(\d+)")
_SUMMARY = re.compile(
    r"(?:_xlfn\.)?(?:SUM|AVERAGE|MEDIAN|MIN|MAX|COUNTA?|STDEV[.SP]*|SUBTOTAL)\((?:\d+,)?(.*)\)"
)

Place = tuple[int, int]  # row and column, from 1


class Block(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int


def _block(reference: str) -> Block | None:
    ends = [_CELL.fullmatch(end) for end in reference.split(":")]
    places = [
        (int(end[2]), sum(26**i * (ord(c) - 64) for i, c in enumerate(reversed(end[1]))))
        for end in ends
        if end
    ]
    return Block(*places[0], *places[-1]) if len(places) == len(ends) else None


class Markup:
    """The elements are those of ECMA-376, part 1, section 18.3."""

    def __init__(self, xml: IO[bytes], asks_for_calculation: bool) -> None:
        self.merged: list[Block] = []
        self.hidden: list[int] = []  # rows
        self.uncomputed: list[Block] = []  # an array formula covers several cells
        self.summaries: set[Place] = set()  # cells that sum up those above them
        self.leap_days: set[Place] = set()  # cells whose number is from 60 to under 61
        self._zeros: list[Block] | None = []  # all formulas, as long as each has the value 0
        self._row = self._column = 0
        self._cell: dict[str, str] = {}
        self._texts: dict[str, str] = {}
        self._open = ""
        self._shared: set[str] = set()
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.ParseFile(xml)
        if asks_for_calculation:  # XlsxWriter stores 0 for every formula, and asks for that
            self.uncomputed += self._zeros or []

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open = tag = tag.rpartition(" ")[2]
        if tag == "c":
            self._cell, self._texts = attributes, {}
            letters = attributes.get("r", "").rstrip("0123456789")
            place = _block(f"{letters}1") if letters else None
            self._column = place.left if place else self._column + 1
        elif tag == "row":
            self._row, self._column = int(float(attributes.get("r", self._row + 1))), 0
            if attributes.get("hidden") in ("1", "true"):
                self.hidden.append(self._row)
        elif tag in ("f", "v", "is"):
            self._texts[tag] = ""
            self._cell |= {f"{tag}.{name}": value for name, value in attributes.items()}
        elif tag == "mergeCell" and (block := _block(attributes.get("ref", ""))):
            self.merged.append(block)

    def _text(self, text: str) -> None:
        if self._open in self._texts:
            self._texts[self._open] += text

    def _end(self, tag: str) -> None:
        self._open = ""
        if tag.rpartition(" ")[2] != "c":
            return
        cell, texts, row, column = self._cell, self._texts, self._row, self._column
        if texts.get("v", "").partition(".")[0] == "60":
            self.leap_days.add((row, column))
        if "f" not in texts:
            return
        covered = _block(cell.get("f.ref", "")) if cell.get("f.t") == "array" else None
        covered = covered or Block(row, column, row, column)
        is_empty_text = cell.get("t") == "str" and "v" in texts
        if not (texts.get("v") or is_empty_text or "is" in texts):
            self.uncomputed.append(covered)
        if texts.get("v") != "0":
            self._zeros = None
        elif self._zeros is not None:
            self._zeros.append(covered)
        found = _SUMMARY.fullmatch(texts["f"].upper().replace("_XLFN", "_xlfn"))
        over = _block(found[1]) if found else None
        is_own = over and over.left == over.right == column and over.top + 1 < over.bottom < row
        if is_own or (not texts["f"] and cell.get("f.si") in self._shared):
            self.summaries.add((row, column))
            self._shared |= {cell["f.si"]} if "f.si" in cell else set()
