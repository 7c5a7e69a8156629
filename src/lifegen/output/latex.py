"""The tables of a study and of fits as LaTeX, laid out as papers do. They need no package."""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from lifegen.estimation.criteria import CRITERIA
from lifegen.inference.fit_table import HEADS, FitRow, FitRows
from lifegen.inference.performance import MEDIANS, OF_ESTIMATES, Performance
from lifegen.inference.study_tables import (
    MARK,
    Row,
    estimate_rows,
    interval_notes,
    interval_rows,
    loss_notes,
    median_notes,
    prior_notes,
    with_medians,
)
from lifegen.support.arguments import whole
from lifegen.support.errors import DataError
from lifegen.support.signs import math_sign
from lifegen.support.tables import plural, printable

T = TypeVar("T")
_SPECIAL = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after \\, these would be its arguments
    **{sign: f"${sign}$" for sign in "<>|"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"$\sim$",
}
_HEADS = {
    "bias": "Bias",
    "variance": "Variance",
    "mse": "MSE",
    "coverage": "Coverage",
    "length": "Length",
    "median": "Median",
    "median_bias": "Median bias",
    "median_absolute_error": "Median abs.\\ error",
    "median_length": "Median length",
}
# What fits a page of the class `article`: its width and a sign's, in points, and its lines.
_WIDTH, _SIGN, _GAP, _LINES = 345, 4.7, 12, 42
_NOTE_WIDTH = 85  # signs
_COLUMNS, _ESTIMATES = 6, 3  # the most side by side: numbers, and those with names and errors
_FIT_HEADS = {"loglik": "$\\log L$", "w_star": "$W^*$", "a_star": "$A^*$"}
_BELOW = "\\parbox{{\\linewidth}}{{\\footnotesize {}}}"
_END = ("\\hline", "\\end{tabular}\\par\\smallskip")


def escape(text: object) -> str:
    """Text that LaTeX sets as it stands, and cannot take for a command."""
    return "".join(_SPECIAL.get(sign) or _set(sign) for sign in printable(str(text)))


def _set(sign: str) -> str:
    return f"${command}$" if (command := math_sign(sign)) else sign


def _number(value: float, digits: int) -> str:
    if not math.isfinite(value):
        return "--" if math.isnan(value) else r"$-\infty$" if value < 0 else r"$\infty$"
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    power = int(exponent)
    if not -5 < power < 6:
        return f"${mantissa} \\times 10^{{{power}}}$"
    return f"${float(f'{mantissa}e{power}'):.{max(digits - 1 - power, 0)}f}$"


def _line(*cells: str) -> str:
    return " & ".join(cells) + " \\\\"


def _check_label(label: str | None) -> None:
    if label is not None and not re.fullmatch(r"[A-Za-z0-9:._-]+", str(label)):
        raise DataError(f"label is {label!r:.40}. Use letters, digits and the signs : . _ -")


class _Block(NamedTuple):
    """One tabular. Each of `groups` is some lines that stay on one page, under a title if any."""

    columns: str
    head: list[str]
    groups: list[tuple[str, list[str]]]

    @property
    def is_too_wide(self) -> bool:
        lines = [*self.head, *(line for _, group in self.groups for line in group)]
        rows = [line.removesuffix(" \\\\").split(" & ") for line in lines if "multicol" not in line]
        columns = itertools.zip_longest(*rows, fillvalue="")
        return sum(_GAP + _SIGN * max(map(_signs, cells)) for cells in columns) > _WIDTH


def _signs(cell: str) -> int:
    """About how many signs wide a cell is set."""
    return len(re.sub(r"[${}^]", "", re.sub(r"\\[a-z]+|\\.|[-=]", "##", cell.replace("\\_", "_"))))


def _side_by_side(items: Sequence[T], most: int, make: Callable[[Sequence[T]], _Block]) -> Any:
    """The fewest even blocks of these items that fit the page."""
    for count in range(-(-len(items) // most), len(items) + 1):
        size = -(-len(items) // count)
        blocks = [make(items[first : first + size]) for first in range(0, len(items), size)]
        if not any(block.is_too_wide for block in blocks):
            break
    return blocks


def _note(text: str) -> str:
    text = escape(text.rstrip(".") + ".").replace("-$>$", "$\\to$")
    return re.sub(r"(?<=\\to\$ )(-?)inf\b", r"$\1\\infty$", text)


def _table(blocks: list[_Block], caption: str, label: str | None, notes: Sequence[str]) -> str:
    """One float, or several if a page would not hold it."""
    pages: list[list[str]] = [[]]
    for columns, head, groups in blocks:
        opening, last = [f"\\begin{{tabular}}{{{columns}}}", "\\hline", *head], None
        for title, group in groups:
            if sum(line.endswith("\\\\") for line in pages[-1]) + len(group) > _LINES - 3:
                pages[-1] += _END if last is not None else ()
                pages, last = [*pages, []], None
            pages[-1] += opening if last is None else ()
            if title != last:
                span = f"\\multicolumn{{{len(columns)}}}{{l}}{{\\emph{{{escape(title)}}}}}"
                pages[-1] += ["\\hline", _line(span)] if title else ["\\hline"]
            pages[-1], last = pages[-1] + group, title
        pages[-1] += _END
    room, below = _LINES - sum(line.endswith("\\\\") for line in pages[-1]), ""
    for note in map(_note, notes):
        if len(below + note) > room * _NOTE_WIDTH:
            pages[-1].append(_BELOW.format(below))
            pages, room, below = [*pages, []], _LINES, ""
        below = f"{below} {note}".lstrip()
    pages[-1].append(_BELOW.format(below))
    lines = []
    for number, page in enumerate(pages):
        lines += ["\\begin{table}", "\\centering\\small"]
        lines += ["\\addtocounter{table}{-1}"] * bool(number)
        lines.append(f"\\caption{{{escape(caption)}{' (continued)' * bool(number)}}}")
        lines += [] if label is None or number else [f"\\label{{{label}}}"]
        lines += [*page, "\\end{table}"]
    return "\n".join(lines) + "\n"


def study_latex(
    studies: Mapping[str, Performance],
    measures: Sequence[str],
    errors: bool,
    digits: int,
    caption: str | None,
    label: str | None,
) -> str:
    """A table of the estimates and one of the intervals, each if `measures` has any of its own."""
    measures = [measures] if isinstance(measures, str) else list(measures)
    if not measures or any(measure not in _HEADS for measure in measures):
        raise DataError(f"measures is {measures!r:.60}. Give any of {', '.join(_HEADS)}.")
    _check_label(label)
    first, digits = next(iter(studies.values())), whole("digits", digits)
    tables: list[str] = []
    about = f"from {plural(first.size, 'run')} of {first.model}"
    brackets = ["Monte Carlo errors are in brackets."] if errors else []
    of_estimates = [measure for measure in measures if measure in (*OF_ESTIMATES, *MEDIANS)]
    of_intervals = [measure for measure in measures if measure not in of_estimates]
    for rows, own, title, suffix in (
        (estimate_rows(studies), of_estimates, "Estimates", ""),
        (interval_rows(studies), of_intervals, f"{100 * first.level:g}% intervals", "-intervals"),
    ):
        shown, truths = with_medians(own, rows), list(first.true_values.items())
        if not (shown and rows):
            continue
        text = f"{title} {about}." if caption is None else f"{caption} ({title.lower()})"
        make = functools.partial(_tabular, rows, shown, errors, digits)
        blocks = _side_by_side(truths, max(_COLUMNS // len(shown), 1), make)
        if any(block.is_too_wide for block in blocks):  # even for one target
            blocks = [
                block
                for truth in truths
                for block in _side_by_side(shown, _COLUMNS, _of_one(rows, errors, digits, truth))
            ]
        notes = [*brackets, *median_notes(shown, rows, first.size)]
        notes += interval_notes(studies) if suffix else []
        notes += [*prior_notes(first), *loss_notes(studies)]
        own_label = None if label is None else f"{label}{suffix * bool(tables)}"
        tables.append(_table(blocks, text, own_label, notes))
    if not tables:
        raise DataError(f"measures is {measures!r:.60}, and no method has intervals. Add 'mse'.")
    return "\n".join(tables)


def _of_one(rows: list[Row], errors: bool, digits: int, truth: tuple[str, float]) -> Any:
    return lambda measures: _tabular(rows, measures, errors, digits, [truth])


def _tabular(
    rows: list[Row],
    measures: Sequence[str],
    errors: bool,
    digits: int,
    truths: Sequence[tuple[str, float]],
) -> _Block:
    names = (
        f"\\multicolumn{{{len(measures)}}}{{c}}{{{escape(name)} = {truth:.4g}}}"
        for name, truth in truths
    )
    head = [_line("", *names), _line("Method", *[_HEADS[key] for key in measures] * len(truths))]
    by_method: dict[tuple[str, str], dict[str, Row]] = {}
    for row in rows:
        by_method.setdefault((row.scheme, row.method), {})[row.target] = row
    groups = []
    for (title, method), by_name in by_method.items():
        cells = [_cell(by_name[name], key, digits) for name, _ in truths for key in measures]
        values, spreads = zip(*cells, strict=True)
        groups.append((title, [_line(escape(method), *values), *[_line("", *spreads)] * errors]))
    return _Block("l" + "r" * len(truths) * len(measures), head, groups)


def _cell(row: Row, measure: str, digits: int) -> tuple[str, str]:
    """A value, and the error that stands under it."""
    if measure in row.marked:
        return escape(MARK), ""
    value, error = row.measures[measure], row.measures[f"{measure}_se"]
    return _number(value, digits), "" if math.isinf(value) else f"({_number(error, 2)})"


def fits_latex(table: FitRows, digits: int, caption: str | None, label: str | None) -> str:
    """One table, with a block of the estimates and then the statistics."""
    _check_label(label)
    digits, keys = whole("digits", digits), ("loglik", *CRITERIA, *table.distances)
    most = min(max(len(row.fit.params) for row in table.rows), _ESTIMATES)
    choices = [_estimates(table, count, digits) for count in range(most, 0, -1)]
    blocks = [next((each for each in choices if not each.is_too_wide), choices[-1])]
    blocks.append(_statistics(table, keys))
    if blocks[-1].is_too_wide:
        blocks[-1:] = _statistics(table, ("loglik", *CRITERIA)), _statistics(table, table.distances)
    text = f"Fits to {table.sample}." if caption is None else caption
    notes = ["P-values are in brackets under the distances."] if table.size else []
    return _table(blocks, text, label, [*notes, *table.notes])


def _estimates(table: FitRows, count: int, digits: int) -> _Block:
    head, groups = f"\\multicolumn{{{count}}}{{l}}{{Estimates (standard errors)}}", []
    for row in table.rows:
        cells = [_estimate(row, name, digits) for name in row.fit.params]
        lines = [
            _line("" if first else escape(row.label), *cells[first : first + count])
            for first in range(0, len(cells), count)
        ]
        groups.append(("", lines))
    return _Block("l" * (1 + count), [_line("Family", head)], groups)


def _statistics(table: FitRows, keys: Sequence[str]) -> _Block:
    head, groups = _line("Family", *(_FIT_HEADS.get(key, HEADS[key]) for key in keys)), []
    for row in table.rows:
        values = (_decimals(row.statistics[k], 4 if k in table.distances else 2) for k in keys)
        is_tested = [bool(row.p_values) and key in table.distances for key in keys]
        pairs = zip(keys, is_tested, strict=True)
        tests = (f"({_decimals(row.p_values[key], 3)})" if own else "" for key, own in pairs)
        groups.append(
            ("", [_line(escape(row.label), *values), *[_line("", *tests)] * any(is_tested)])
        )
    return _Block("l" + "r" * len(keys), [head], groups)


def _decimals(value: float, places: int) -> str:
    return f"${value:.{places}f}$" if math.isfinite(value) else _number(value, 1)


def _estimate(row: FitRow, name: str, digits: int) -> str:
    fit = row.fit
    if name in fit.limits:
        end = _number(fit.limits[name], digits) if fit.limits[name] else "$0$"
        return f"{escape(name)} $\\to$ {end}"
    error = "" if math.isnan(fit.se[name]) else f" ({_number(fit.se[name], max(digits - 1, 1))})"
    return f"{escape(name)} = {_number(fit.params[name], digits)}{error}"
