"""The tables of a study and of fits as LaTeX, laid out as papers do. They need no package."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence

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
from lifegen.support.tables import plural, printable

_SPECIAL = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after \\, these would be its arguments
    **{sign: f"${sign}$" for sign in "<>|"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"$\sim$",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_CAPITALS = (
    "GAMMA",
    "DELTA",
    "THETA",
    "LAMDA",
    "XI",
    "PI",
    "SIGMA",
    "UPSILON",
    "PHI",
    "PSI",
    "OMEGA",
)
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
_COLUMNS = 6  # of numbers: what fits a page's width
_ESTIMATES = 3  # with their names and errors, likewise
_FIT_HEADS = {"loglik": "$\\log L$", "w_star": "$W^*$", "a_star": "$A^*$"}
_END = ("\\hline", "\\end{tabular}\\par\\smallskip")


def escape(text: object) -> str:
    """Text that LaTeX sets as it stands, and cannot take for a command."""
    return "".join(_SPECIAL.get(sign) or _greek(sign) for sign in printable(str(text)))


def _greek(sign: str) -> str:
    found = _GREEK.fullmatch(unicodedata.name(sign, ""))
    if not found or found[2] == "OMICRON" or (found[1] == "CAPITAL" and found[2] not in _CAPITALS):
        return sign
    name = found[2].lower().replace("lamda", "lambda")
    return f"$\\{name if found[1] == 'SMALL' else name.title()}$"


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


def _table(body: list[str], caption: str, label: str | None, notes: Sequence[str]) -> str:
    lines = ["\\begin{table}", "\\centering\\small", f"\\caption{{{escape(caption)}}}"]
    lines += [] if label is None else [f"\\label{{{label}}}"]
    below = " ".join(escape(note.rstrip(".") + ".") for note in notes)
    lines += [*body, f"\\parbox{{\\linewidth}}{{\\footnotesize {below}}}", "\\end{table}"]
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
        shown, names = with_medians(own, rows), list(first.true_values)
        if not (shown and rows):
            continue
        blocks = -(-len(names) // max(_COLUMNS // len(shown), 1))
        per_block = -(-len(names) // blocks)
        text = f"{title} {about}." if caption is None else f"{caption} ({title.lower()})"
        lines = []
        for start in range(0, len(names), per_block):
            truths = {name: first.true_values[name] for name in names[start : start + per_block]}
            lines += _tabular(rows, truths, shown, errors, digits)
        notes = [*brackets, *median_notes(shown, rows, first.size)]
        notes += interval_notes(studies) if suffix else []
        notes += [*prior_notes(first), *loss_notes(studies)]
        own_label = None if label is None else f"{label}{suffix * bool(tables)}"
        tables.append(_table(lines, text, own_label, notes))
    if not tables:
        raise DataError(f"measures is {measures!r:.60}, and no method has intervals. Add 'mse'.")
    return "\n".join(tables)


def _tabular(
    rows: list[Row], truths: dict[str, float], measures: list[str], errors: bool, digits: int
) -> list[str]:
    width = len(truths) * len(measures)
    heads = (
        f"\\multicolumn{{{len(measures)}}}{{c}}{{{escape(name)} = {truth:.4g}}}"
        for name, truth in truths.items()
    )
    lines = [f"\\begin{{tabular}}{{l{'r' * width}}}", "\\hline", _line("", *heads)]
    lines.append(_line("Method", *[_HEADS[measure] for measure in measures] * len(truths)))
    by_scheme: dict[str, dict[str, dict[str, Row]]] = {}
    for row in rows:
        by_scheme.setdefault(row.scheme, {}).setdefault(row.method, {})[row.target] = row
    for title, by_method in by_scheme.items():
        lines.append("\\hline")
        lines.append(_line(f"\\multicolumn{{{width + 1}}}{{l}}{{\\emph{{{escape(title)}}}}}"))
        for method, by_name in by_method.items():
            cells = [_cell(by_name[name], key, digits) for name in truths for key in measures]
            lines.append(_line(escape(method), *(value for value, _ in cells)))
            if errors:
                lines.append(_line("", *(error for _, error in cells)))
    return [*lines, *_END]


def _cell(row: Row, measure: str, digits: int) -> tuple[str, str]:
    """A value, and the error that stands under it."""
    if measure in row.marked:
        return escape(MARK), ""
    value, error = row.measures[measure], row.measures[f"{measure}_se"]
    return _number(value, digits), "" if math.isinf(value) else f"({_number(error, 2)})"


def fits_latex(table: FitRows, digits: int, caption: str | None, label: str | None) -> str:
    """One table, with a block of the estimates and one of the statistics."""
    _check_label(label)
    digits, keys = whole("digits", digits), ("loglik", *CRITERIA, *table.distances)
    count = min(max(len(row.fit.params) for row in table.rows), _ESTIMATES)
    head = f"\\multicolumn{{{count}}}{{l}}{{Estimates (standard errors)}}"
    lines = [f"\\begin{{tabular}}{{l{'l' * count}}}", "\\hline", _line("Family", head), "\\hline"]
    for row in table.rows:
        cells = [_estimate(row, name, digits) for name in row.fit.params]
        for first in range(0, len(cells), count):
            lines.append(_line("" if first else escape(row.label), *cells[first : first + count]))
    lines += [*_END, f"\\begin{{tabular}}{{l{'r' * len(keys)}}}", "\\hline"]
    lines += [_line("Family", *(_FIT_HEADS.get(key, HEADS[key]) for key in keys)), "\\hline"]
    for row in table.rows:
        values = (
            _decimals(row.statistics[key], 4 if key in table.distances else 2) for key in keys
        )
        lines.append(_line(escape(row.label), *values))
        if row.p_values:
            tests = (f"({_decimals(row.p_values[key], 3)})" for key in table.distances)
            lines.append(_line(*[""] * (2 + len(CRITERIA)), *tests))
    text = f"Fits to {table.sample}." if caption is None else caption
    notes = ["P-values are in brackets under the distances."] if table.size else []
    return _table([*lines, *_END], text, label, [*notes, *table.notes])


def _decimals(value: float, places: int) -> str:
    return f"${value:.{places}f}$" if math.isfinite(value) else _number(value, 1)


def _estimate(row: FitRow, name: str, digits: int) -> str:
    fit = row.fit
    if name in fit.limits:
        end = _number(fit.limits[name], digits) if fit.limits[name] else "$0$"
        return f"{escape(name)} $\\to$ {end}"
    error = "" if math.isnan(fit.se[name]) else f" ({_number(fit.se[name], max(digits - 1, 1))})"
    return f"{escape(name)} = {_number(fit.params[name], digits)}{error}"
