"""A study's tables as LaTeX, laid out as papers do. They need no package."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence

from lifegen.inference.performance import (
    OF_ESTIMATES,
    OF_INTERVALS,
    Performance,
    loss_notes,
    prior_notes,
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
    notes = [*prior_notes(first), *loss_notes(studies)]
    if errors:
        notes.insert(0, "Monte Carlo errors are in brackets.")
    for kind, own, title, suffix in (
        ("estimate_rows", OF_ESTIMATES, "Estimates", ""),
        ("interval_rows", OF_INTERVALS, f"{100 * first.level:g}% intervals", "-intervals"),
    ):
        shown, names = [measure for measure in measures if measure in own], list(first.true_values)
        if not shown:
            continue
        per_block = -(-len(names) // -(-len(names) * len(shown) // _COLUMNS))
        text = f"{title} {about}." if caption is None else f"{caption} ({title.lower()})"
        lines = ["\\begin{table}", "\\centering\\small", f"\\caption{{{escape(text)}}}"]
        lines += [] if label is None else [f"\\label{{{label}{suffix * bool(tables)}}}"]
        for start in range(0, len(names), per_block):
            lines += _tabular(
                studies, kind, names[start : start + per_block], shown, errors, digits
            )
        below = " ".join(escape(note.rstrip(".") + ".") for note in notes)
        lines += [f"\\parbox{{\\linewidth}}{{\\footnotesize {below}}}", "\\end{table}"]
        tables.append("\n".join(lines) + "\n")
    return "\n".join(tables)


def _tabular(
    studies: Mapping[str, Performance],
    kind: str,
    names: list[str],
    measures: list[str],
    errors: bool,
    digits: int,
) -> list[str]:
    def row(*cells: str) -> str:
        return " & ".join(cells) + " \\\\"

    width, truth = len(names) * len(measures), next(iter(studies.values())).true_values
    heads = (
        f"\\multicolumn{{{len(measures)}}}{{c}}{{{escape(name)} = {truth[name]:.4g}}}"
        for name in names
    )
    lines = [f"\\begin{{tabular}}{{l{'r' * width}}}", "\\hline", row("", *heads)]
    lines.append(row("Method", *[_HEADS[measure] for measure in measures] * len(names)))
    for title, study in studies.items():
        lines += ["\\hline", row(f"\\multicolumn{{{width + 1}}}{{l}}{{\\emph{{{escape(title)}}}}}")]
        rows: dict[str, dict[str, dict[str, float]]] = {}
        for method, name, found in getattr(study, kind)():
            rows.setdefault(method, {})[name] = found
        for method, by_name in rows.items():
            cells = [(by_name[name], measure) for name in names for measure in measures]
            lines.append(
                row(escape(method), *(_number(found[key], digits) for found, key in cells))
            )
            if errors:
                lines.append(
                    row("", *(f"({_number(found[f'{key}_se'], 2)})" for found, key in cells))
                )
    return [*lines, "\\hline", "\\end{tabular}\\par\\smallskip"]
