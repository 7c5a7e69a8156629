"""One self-contained HTML page about a sample. It has no scripts, and all text in it is escaped."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np

from lifegen.samples.sample import Sample
from lifegen.support.tables import Table, cell, printable

from .plots.canvas import PlotFile

_MOST_ROWS = 2000  # of the data that are listed
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1f23; background: #fff; max-width: 68rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; } h2 { margin-top: 2.5rem; border-bottom: 2px solid #1b1f23; }
h3 { margin: 1.8rem 0 .4rem; border-bottom: 1px solid #ccd; }
p { margin: .3rem 0; } .aside, footer { color: #57606a; font-size: .9rem; }
footer { margin-top: 2rem; }
.warnings { background: #fff4e0; border-left: 4px solid #d97706; padding: .5rem 1rem .5rem 2rem; }
.table { overflow: auto; margin: .6rem 0; } details .table { max-height: 24rem; }
summary { cursor: pointer; color: #0b5cad; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: .15rem .7rem; text-align: right; border-bottom: 1px solid #e4e7eb; }
th { position: sticky; top: 0; background: #f3f5f7; } .text { text-align: left; }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)); }
img { width: 100%; break-inside: avoid; }
"""


class Section(NamedTuple):
    title: str
    tables: Sequence[Table] = ()
    plots: Sequence[tuple[str, bytes]] = ()  # each a description and a PNG
    folded: Table | None = None


class Chapter(NamedTuple):
    """All that is said of one sample."""

    title: str | None
    lead: Sequence[str]
    warnings: Sequence[str]
    sections: Sequence[Section]


def picture(draw: Callable[[Any], object]) -> bytes:
    """What `draw` puts on new axes, as a PNG."""
    plot, content = PlotFile("plot.png"), io.BytesIO()
    draw(plot.panels()[0])
    plot.figure.savefig(content, format="png", dpi=120)
    return content.getvalue()


def data_table(sample: Sample, modes: Sequence[str] | None = None) -> Table:
    """The rows as they were read, in words."""
    shown = np.s_[:_MOST_ROWS]
    lower, upper = sample.lower[shown].tolist(), sample.upper[shown].tolist()
    columns: dict[str, Any] = {
        "row": range(1, len(lower) + 1),
        "units": sample.count[shown].tolist(),
        "what is known": list(map(_in_words, lower, upper)),
    }
    for name, times in (("entry", sample.entry), ("cutoff", sample.cutoff)):
        if times is not None:
            columns[name] = [f"{t:.10g}" if np.isfinite(t) else None for t in times[shown]]
    if modes is not None:
        columns["mode"] = list(map(str, modes[shown]))
    rest = len(sample) - len(lower)
    title = f"The first {len(lower):,} of {len(sample):,} rows" if rest else "The rows"
    return Table([f"{title}, as read"], list(columns), list(zip(*columns.values(), strict=True)))


def _in_words(lower: float, upper: float) -> str:
    if lower == upper:
        return f"failed at {upper:.10g}"
    if upper == np.inf:
        return f"running at {lower:.10g}"
    return f"failed by {upper:.10g}" + (f", after {lower:.10g}" if lower > -np.inf else "")


def page(title: str, chapters: Sequence[Chapter], footer: str) -> str:
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"{_tags('title', [title])}\n<style>{_STYLE}</style>\n</head>\n<body>",
            _tags("h1", [title]),
            *map(_chapter, chapters),
            f"{_tags('footer', [footer])}\n</body>\n</html>\n",
        ]
    )


def _tags(tag: str, texts: Sequence[str], kind: str = "") -> str:
    opening = f'{tag} class="{kind}"' if kind else tag
    return "".join(f"<{opening}>{escape(printable(text))}</{tag}>" for text in texts)


def _chapter(chapter: Chapter) -> str:
    parts = [] if chapter.title is None else [_tags("h2", [chapter.title])]
    parts.append(_tags("p", chapter.lead))
    if chapter.warnings:
        parts.append(f'<h3>Warnings</h3><ul class="warnings">{_tags("li", chapter.warnings)}</ul>')
    for title, tables, plots, folded in chapter.sections:
        parts.append(_tags("h3", [title]))
        for table in tables:
            parts += [_tags("p", table.above), _table(table), _tags("p", table.below, "aside")]
        if folded:
            inside = _tags("summary", folded.above) + _table(folded)
            parts.append(f"<details>{inside}</details>")
        images = "".join(
            f'<img alt="{escape(printable(description))}" '
            f'src="data:image/png;base64,{base64.b64encode(content).decode()}">'
            for description, content in plots
        )
        parts.append(f'<div class="plots">{images}</div>' if plots else "")
    return "\n".join(filter(None, parts))


def _table(table: Table) -> str:
    if not table.rows:
        return ""
    columns = zip(*table.rows, strict=True)
    kinds = ["text" * all(isinstance(value, str) for value in column) for column in columns]

    def row(tag: str, values: Sequence[object]) -> str:
        cells = zip(map(cell, values), kinds, strict=True)
        return f"<tr>{''.join(_tags(tag, [text], kind) for text, kind in cells)}</tr>\n"

    body = "".join(row("td", values) for values in table.rows)
    head = row("th", table.header)
    return f'<div class="table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
