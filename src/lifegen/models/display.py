"""Show a family's formulas in a notebook."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from lifegen.codegen.emit.show import definition
from lifegen.codegen.read.compound import compound_of
from lifegen.codegen.read.source import Source
from lifegen.codegen.read.spec import parse_spec
from lifegen.support.tables import Table


def formulas_html(name: str, parameters: Sequence[str], description: str, spec: str) -> str:
    """The family for a notebook: its name and description as text, and its formulas as LaTeX."""
    heading = Table([f"{name}({', '.join(parameters)})", description], [], [])
    formulas = _formulas(Source(name, spec, name))
    return heading.html() + "".join(f"<div>$${escape(latex)}$$</div>" for latex in formulas)


def _formulas(source: Source) -> list[str]:
    """Of a compound, those of its parts. They are printed from what was parsed, not the text."""
    compound = compound_of(source)
    if compound is None:
        return [definition(parse_spec(source))]
    return [latex for part in compound.parts for latex in _formulas(part)]
