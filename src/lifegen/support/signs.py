"""LaTeX's commands for the signs that pdflatex does not take as they stand."""

from __future__ import annotations

import re
import unicodedata

_BY_NAME = {
    "GREATER-THAN OR EQUAL TO": r"\ge",
    "LESS-THAN OR EQUAL TO": r"\le",
    "NOT EQUAL TO": r"\ne",
    "ALMOST EQUAL TO": r"\approx",
    "INFINITY": r"\infty",
    "MINUS SIGN": "-",
    "PLUS-MINUS SIGN": r"\pm",
    "MULTIPLICATION SIGN": r"\times",
    "RIGHTWARDS ARROW": r"\to",
    "SQUARE ROOT": r"\surd",
    "ELEMENT OF": r"\in",
    "MICRO SIGN": r"\mu",
    "SCRIPT SMALL L": r"\ell",
    "GREEK PHI SYMBOL": r"\phi",
    "GREEK THETA SYMBOL": r"\vartheta",
    "GREEK RHO SYMBOL": r"\varrho",
    "GREEK PI SYMBOL": r"\varpi",
    "GREEK KAPPA SYMBOL": r"\kappa",
    "GREEK LUNATE EPSILON SYMBOL": r"\epsilon",
    "GREEK SMALL LETTER FINAL SIGMA": r"\varsigma",
    "GREEK SMALL LETTER OMICRON": "o",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
# The capitals that have no command, as they look like Latin ones.
_LOOK_ALIKE = dict(
    zip(
        "ALPHA BETA EPSILON ZETA ETA IOTA KAPPA MU NU OMICRON RHO TAU CHI".split(),  # noqa: SIM905
        "ABEZHIKMNOPTX",
        strict=True,
    )
)
_LETTERS = re.compile("GAMMA|DELTA|THETA|LAMDA|XI|PI|SIGMA|UPSILON|PHI|PSI|OMEGA")


def math_sign(sign: str) -> str | None:
    """What sets one sign in mathematics; None for ASCII, and for a sign with no such command."""
    name = "" if sign.isascii() else unicodedata.name(sign, "")
    if name in _BY_NAME:
        return _BY_NAME[name]
    if (kind := unicodedata.decomposition(sign)[:5]) in ("<sub>", "<supe"):
        plain = "".join(math_sign(c) or c for c in unicodedata.normalize("NFKC", sign))
        return f"{{}}{'_' if kind == '<sub>' else '^'}{{{plain}}}"
    found = _GREEK.fullmatch(name)
    if not found or not (found[2] in _LOOK_ALIKE or _LETTERS.fullmatch(found[2])):
        return None
    letter = found[2].lower().replace("lamda", "lambda")
    if found[1] == "SMALL":
        return f"\\{letter}"
    return _LOOK_ALIKE.get(found[2], f"\\{letter.title()}")
