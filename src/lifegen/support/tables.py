"""How results print: as aligned text in a terminal, and as a table in a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Table(NamedTuple):
    above: Sequence[str]  # the first line is the title
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    below: Sequence[str] = ()
    source: str | None = None  # how the data were read, which stands under the title

    @property
    def _head(self) -> list[str]:
        return [*self.above[:1], *filter(None, [self.source]), *self.above[1:]]

    @property
    def grid(self) -> list[list[object]]:
        """The header and the rows. Short ones, as where no unit follows, are filled up."""
        rows = self.header, *self.rows
        width = max(map(len, rows))
        return [[*row, *[""] * (width - len(row))] for row in rows]

    def text(self) -> str:
        grid = self.grid
        cells = [[cell(value) for value in row] for row in grid]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        are_text = [all(isinstance(row[j], str) for row in grid[1:]) for j in range(len(widths))]
        lines = []
        for row in cells if self.rows else ():
            padded = [
                text.ljust(width) if is_text else text.rjust(width)
                for text, width, is_text in zip(row, widths, are_text, strict=True)
            ]
            lines.append("  ".join(padded).rstrip())
        parts = [list(map(printable, self._head)), lines, list(map(printable, self.below))]
        return "\n\n".join("\n".join(part) for part in parts if part)

    def html(self) -> str:
        from html import escape

        def tags(tag: str, values: Sequence[object]) -> str:
            return "".join(f"<{tag}>{escape(cell(value))}</{tag}>" for value in values)

        header, *body = self.grid
        rows = "".join(f"<tr>{tags('td', row)}</tr>" for row in body)
        head = f"<thead><tr>{tags('th', header)}</tr></thead>"
        table = f"<table>{head}<tbody>{rows}</tbody></table>" if self.rows else ""
        # The classes keep a notebook from reading dollar signs as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><b>{tags("div", self.above[:1])}</b>'
            f"{tags('div', self._head[1:])}{table}{tags('div', self.below)}</div>"
        )


def printable(text: str) -> str:
    """Spell out control characters, so that text from a file cannot drive a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return "" if value is None else printable(str(value))


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def before_units(rows: Iterable[Sequence[object]], units: Sequence[str]) -> list[list[object]]:
    """Each row with its unit, if it has one, as a last cell."""
    return [[*row, *filter(None, units[i : i + 1])] for i, row in enumerate(rows)]


def plural(count: float, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if count == 1 else 's'}"


class Reported:
    """A result that prints as its `table`."""

    __slots__ = ()

    def table(self) -> Table:
        raise NotImplementedError

    def summary(self) -> str:
        """The result as readable text."""
        return self.table().text()

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self.table().html()
