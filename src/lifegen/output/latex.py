"""A study's tables as LaTeX, laid out as papers do. They need no package."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence

from lifegen.inference.performance import MEDIANS, OF_ESTIMATES, Performance
from lifegen.inference.study_tables import (
    MARK,
    Row,
    estimate_rows,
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
    if label is not None and not re.fullmatch(r"[A-Za-z0-9:._-]+", str(label)):
        raise DataError(f"label is {label!r:.40}. Use letters, digits and the signs : . _ -")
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
        if not shown:
            continue
        blocks = -(-len(names) // max(_COLUMNS // len(shown), 1))
        per_block = -(-len(names) // blocks)
        text = f"{title} {about}." if caption is None else f"{caption} ({title.lower()})"
        lines = ["\\begin{table}", "\\centering\\small", f"\\caption{{{escape(text)}}}"]
        lines += [] if label is None else [f"\\label{{{label}{suffix * bool(tables)}}}"]
        for start in range(0, len(names), per_block):
            truths = {name: first.true_values[name] for name in names[start : start + per_block]}
            lines += _tabular(rows, truths, shown, errors, digits)
        notes = [*brackets, *median_notes(shown, rows, first.size)]
        notes += [*prior_notes(first), *loss_notes(studies)]
        below = " ".join(escape(note.rstrip(".") + ".") for note in notes)
        lines += [f"\\parbox{{\\linewidth}}{{\\footnotesize {below}}}", "\\end{table}"]
        tables.append("\n".join(lines) + "\n")
    return "\n".join(tables)


def _tabular(
    rows: list[Row], truths: dict[str, float], measures: list[str], errors: bool, digits: int
) -> list[str]:
    def line(*cells: str) -> str:
        return " & ".join(cells) + " \\\\"

    width = len(truths) * len(measures)
    heads = (
        f"\\multicolumn{{{len(measures)}}}{{c}}{{{escape(name)} = {truth:.4g}}}"
        for name, truth in truths.items()
    )
    lines = [f"\\begin{{tabular}}{{l{'r' * width}}}", "\\hline", line("", *heads)]
    lines.append(line("Method", *[_HEADS[measure] for measure in measures] * len(truths)))
    by_scheme: dict[str, dict[str, dict[str, Row]]] = {}
    for row in rows:
        by_scheme.setdefault(row.scheme, {}).setdefault(row.method, {})[row.target] = row
    for title, by_method in by_scheme.items():
        lines.append("\\hline")
        lines.append(line(f"\\multicolumn{{{width + 1}}}{{l}}{{\\emph{{{escape(title)}}}}}"))
        for method, by_name in by_method.items():
            cells = [_cell(by_name[name], key, digits) for name in truths for key in measures]
            lines.append(line(escape(method), *(value for value, _ in cells)))
            if errors:
                lines.append(line("", *(error for _, error in cells)))
    return [*lines, "\\hline", "\\end{tabular}\\par\\smallskip"]


def _cell(row: Row, measure: str, digits: int) -> tuple[str, str]:
    """A value, and the error that stands under it."""
    if measure in row.marked:
        return escape(MARK), ""
    value, error = row.measures[measure], row.measures[f"{measure}_se"]
    return _number(value, digits), "" if math.isinf(value) else f"({_number(error, 2)})"
