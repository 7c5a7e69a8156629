"""One self-contained HTML page. It has no scripts, and all text in it is escaped."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np

from lifegen.samples.sample import Sample
from lifegen.support.tables import Table, cell, printable

from .plots.canvas import PlotFile, plain

_MOST_ROWS = 2000  # of the data that are listed
_NARROW = 56  # characters in a row of a table that can stand beside a plot
_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1b1f23; background: #fff; max-width: 62rem;
  margin: 1.5rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.5em; line-height: 1.2; margin: 0 0 .6em; }
h2 { font-size: 1.15em; margin: 1.3em 0 .4em; border-bottom: 1px solid #c5ccd3; }
p, ul { margin: .4em 0; } ul { padding-left: 1.2em; } li { margin: .2em 0; }
.answer { font-weight: 600; }
.met, .unmet, .open, .warning { padding: .4em .8em; border-left: 5px solid; }
.met { background: #e8f6ec; border-color: #1a7f37; }
.unmet { background: #fdecea; border-color: #c62828; }
.open, .warning { background: #fff4e0; border-color: #d97706; }
.aside, footer { color: #57606a; font-size: .85em; } footer { margin-top: 1em; }
.grid { display: grid; grid-template-columns: 1fr 1fr; gap: .5em 1.2em; margin: .6em 0; }
.grid > * { min-width: 0; } .wide { grid-column: 1 / -1; }
.title { font-weight: 600; font-size: .92em; }
.table { overflow: auto; } details .table { max-height: 26em; }
summary { cursor: pointer; color: #0b5cad; margin: .3em 0; }
table { border-collapse: collapse; min-width: min(100%, 28em); font-size: .92em;
  overflow-wrap: normal; font-variant-numeric: tabular-nums; }
table:has(.range) { width: 100%; }
th, td { padding: .15em .5em; text-align: right; border-bottom: 1px solid #e4e7eb; }
td { white-space: nowrap; } th { position: sticky; top: 0; background: #f3f5f7; }
.text { text-align: left; white-space: normal; }
.range { width: 35%; position: relative; } .range div { position: absolute; top: 50%; }
.bar { border-top: 2px solid #1f77b4; margin-top: -1px; }
.dot { border: 4px solid #1f77b4; border-radius: 50%; margin: -4px; }
.range .mark { top: 0; bottom: -1px; border-left: 1px dashed #c62828; }
img { width: 100%; display: block; }
@media screen and (max-width: 44rem) {
  body { font-size: 15px; padding: 0 .7rem; } .grid { grid-template-columns: 1fr; }
  table { font-size: .85em; } th, td { padding: .15em .3em; } .range { display: none; }
  td { white-space: normal; } .text { overflow-wrap: anywhere; min-width: 7em; } }
@page { margin: 15mm; }
@media print {
  body { font-size: 9.5pt; margin: 0; padding: 0; print-color-adjust: exact; }
  details:not([open]) { display: none; }
  .table, details .table { overflow: visible; max-height: none; } td { white-space: normal; }
  h2, h2 + p { break-after: avoid; } p, li, tr, .grid > * { break-inside: avoid; }
  .grid { display: block; orphans: 1; widows: 1; } /* a grid does not break between its rows */
  .grid > * { display: inline-block; vertical-align: top; box-sizing: border-box; width: 50%;
    padding: .2em .4em; }
  .grid > .wide { display: block; width: 100%; } }
"""


class Paragraph(NamedTuple):
    text: str
    kind: str = ""  # a class of the style sheet


class Plot(NamedTuple):
    description: str
    png: bytes


class Range(NamedTuple):
    """A cell that draws an interval. Each place is a share of the cell's width, or NaN."""

    low: float
    estimate: float
    high: float
    mark: float


class Fold(NamedTuple):
    """What a reader may open. It is printed only if it is open."""

    summary: str
    items: Sequence[Table | Plot]


class Section(NamedTuple):
    title: str | None
    paragraphs: Sequence[Paragraph] = ()
    items: Sequence[Table | Plot] = ()
    folds: Sequence[Fold] = ()
    points: Sequence[str] = ()  # of a list


def picture(title: str, draw: Callable[[Any], object]) -> Plot:
    """What `draw` puts on new axes, small enough for its text to be read on a phone."""
    plot, content = PlotFile("plot.png"), io.BytesIO()
    from matplotlib import rc_context

    (ax,) = plot.panels()
    plot.figure.set_size_inches(5.4, 3.9)
    with rc_context({"legend.fontsize": "small"}):
        draw(ax)
    ax.set_title("\n".join(map(plain, title.split("\n"))), fontsize="medium")
    ax.tick_params(labelsize="small")
    plot.figure.savefig(content, format="png", dpi=160)
    return Plot(title.replace("\n", " "), content.getvalue())


def ranges(rows: Sequence[Sequence[float]], mark: float | None) -> list[Range]:
    """Each row's lower bound, estimate and upper bound, on one scale that holds the estimates."""
    values = np.column_stack([rows, np.full(len(rows), math.nan if mark is None else mark)])
    with np.errstate(all="ignore"):
        places = np.log(np.maximum(values, 0)) if (values[:, 1] > 0).all() else values
        finite, held = places[np.isfinite(places)], places[:, 1::2][np.isfinite(places[:, 1::2])]
        own = places[0][np.isfinite(places[0])]
        if not len(own) or not len(held):
            return [Range(*[math.nan] * 4)] * len(rows)
        margin = max(np.ptp(own), np.ptp(held)) or 1.0
        low, high = max(finite.min(), held.min() - margin), min(finite.max(), held.max() + margin)
        shares = np.clip(0.05 + 0.9 * (places - low) / ((high - low) or 1), 0, 1)
    return [Range(*row) for row in shares.tolist()]


def data_table(sample: Sample, more: Mapping[str, Any]) -> Table:
    """The rows as they were read, in words, with `more` columns."""
    shown = np.s_[:_MOST_ROWS]
    lower, upper = sample.lower[shown].tolist(), sample.upper[shown].tolist()
    columns: list[tuple[str, Any]] = [
        ("row", range(1, len(lower) + 1)),
        ("units", sample.count[shown].tolist()),
        ("what is known", list(map(_in_words, lower, upper))),
    ]
    for name, times in (("entry", sample.entry), ("cutoff", sample.cutoff)):
        if times is not None:
            columns.append((name, [f"{t:.10g}" if np.isfinite(t) else None for t in times[shown]]))
    columns += [(name, cells[shown].tolist()) for name, cells in more.items()]
    header, cells = zip(*columns, strict=True)
    rest = [f"The first {len(lower):,} of {len(sample):,} rows"] * (len(sample) > len(lower))
    return Table(rest, header, list(zip(*cells, strict=True)))


def _in_words(lower: float, upper: float) -> str:
    if lower == upper:
        return f"failed at {upper:.10g}"
    if upper == np.inf:
        return f"running at {lower:.10g}"
    return f"failed by {upper:.10g}" + (f", after {lower:.10g}" if lower > -np.inf else "")


def page(title: str, sections: Sequence[Section], footer: str) -> str:
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"{_tags('title', [title])}\n<style>{_STYLE}</style>\n</head>\n<body>",
            _tags("h1", [title]),
            *map(_section, sections),
            f"{_tags('footer', [footer])}\n</body>\n</html>\n",
        ]
    )


def _tags(tag: str, texts: Sequence[str], kind: str = "") -> str:
    opening = f'{tag} class="{kind}"' if kind else tag
    return "".join(f"<{opening}>{escape(printable(text))}</{tag}>" for text in texts)


def _section(section: Section) -> str:
    parts = [] if section.title is None else [_tags("h2", [section.title])]
    parts += [_tags("p", [text], kind) for text, kind in section.paragraphs]
    parts += [f"<ul>{_tags('li', section.points)}</ul>"] * bool(section.points)
    parts.append(_grid(section.items))
    for summary, items in section.folds:
        parts.append(f"<details>{_tags('summary', [summary])}{_grid(items)}</details>")
    return "\n".join(filter(None, parts))


def _grid(items: Sequence[Table | Plot]) -> str:
    """A narrow table stands beside the plot that follows it."""
    cells = []
    for item, after in zip(items, [*items[1:], None], strict=False):
        if isinstance(item, Plot):
            source = f"data:image/png;base64,{base64.b64encode(item.png).decode()}"
            cells.append(
                f'<div><img alt="{escape(printable(item.description))}" src="{source}"></div>'
            )
            continue
        columns = list(zip(*item.grid, strict=True))
        width = sum(2 + max(len(cell(value)) for value in each[1:] or each) for each in columns)
        kind = "" if isinstance(after, Plot) and width <= _NARROW else ' class="wide"'
        inside = _tags("p", item.above, "title") + _table(item) + _tags("p", item.below, "aside")
        cells.append(f"<div{kind}>{inside}</div>")
    return f'<div class="grid">{"".join(cells)}</div>' if cells else ""


def _table(table: Table) -> str:
    if not table.rows:
        return ""
    header, *rows = table.grid
    kinds = list(map(_kind, zip(*rows, strict=True)))

    def row(tag: str, values: Sequence[object]) -> str:
        cells = (
            _drawn(value) if isinstance(value, Range) else _tags(tag, [cell(value)], kind)
            for value, kind in zip(values, kinds, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>\n"

    body, head = "".join(row("td", values) for values in rows), row("th", header)
    return f'<div class="table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def _kind(column: Sequence[object]) -> str:
    """Words stand to the left, and numbers to the right, also if they are written out."""
    if isinstance(column[0], Range):
        return "range"
    written = [text for text in map(cell, column) if text]
    return "text" if 2 * sum(text[0] in "0123456789+-∞" for text in written) < len(written) else ""


def _drawn(drawn: Range) -> str:
    low, estimate, high, mark = (100 * share for share in drawn)
    parts = (
        ("bar", low + high, f"left:{low:.1f}%;right:{100 - high:.1f}%"),
        ("dot", estimate, f"left:{estimate:.1f}%"),
        ("mark", mark, f"left:{mark:.1f}%"),
    )
    shown = (f'<div class="{k}" style="{style}"></div>' for k, at, style in parts if at == at)
    return f'<td class="range">{"".join(shown)}</td>'
