"""A Sphinx extension that fills in docs/reference/ from the package itself.

On those pages a heading such as "## lg.fit" gets that name's arguments, result and help, above the
example that the page gives. A line such as "<!-- members: plot save -->" adds those of a class.
"""

import argparse
import dataclasses
import inspect
import re
from functools import cached_property

from docutils.utils.math.latex2mathml import tex2mathml

import lifegen as lg
from lifegen.cli import build_parser
from lifegen.codegen.emit.show import definition
from lifegen.codegen.read.spec import parse_spec
from lifegen.models.names import source_named

ENTRY = re.compile(r"^## lg\.(\w+)\n(?:\n<!-- members: (.*) -->\n)?", re.MULTILINE)
# What the arguments that many functions share mean; a function's own help says the rest.
ARGUMENTS = {
    "family": "a built-in name, the path of a spec, a compound written out, or a Family",
    "model": "a family with its parameters, such as `lg.weibull(shape=1.5, scale=100)`",
    "sample": "a Sample; or a file, a frame or a list, which is read as by `lg.read`",
    "scheme": "how the test is censored, such as `lg.TypeII(20, 10)`",
    "truth": "an `lg.Accelerated`, or a regression at its use condition",
    "n": "the number of units on test",
    "criterion": "what is to be least, or for a ranking, what it is by",
    "fixed": "the parameters that are known: a dict of their values, or names if a model has those",
    "method": "the estimator; `lg.fit` describes each",
    "variant": "which approximate MLE, from 1 to 4",
    "path": "of the file",
    "inspections": "how many there are",
    "level": "of the confidence, such as 0.95",
    "side": '"both", "lower" or "upper"',
    "limit": "whether a limit of the family may stand for a maximum",
    "max_duration": "the most that the test's expected duration may be",
    "seed": "a whole number or a NumPy Generator; the same seed gives the same result",
    "n_jobs": "the number of threads, or -1 for every core",
    "progress": "whether to show a bar; by default, only on a terminal",
    "options": "those of `lg.read`",
}
RESULTS = {  # where the annotation does not say
    "Floats": "an array",
    "None": "nothing",
    "RatioTest": "a test, with `statistic`, `df`, `p_value` and `notes`",
    "GroupTests": "those tests by name, with `notes`",
    "duration_quantile": "a number or an array, like `p`",
    "load": "the result that was saved",
    "simulate": "an array, a {py:class}`lifegen.Batch`, or a list of runs",
    "study": "{py:class}`lifegen.Study`; for several schemes, {py:class}`lifegen.Studies`",
}


def signature(function):
    """Without annotations, which name types that are no part of the public surface."""
    found = inspect.signature(function)
    kept = [each for each in found.parameters.values() if each.name not in ("self", "cls")]
    bare = [each.replace(annotation=each.empty) for each in kept]
    return str(found.replace(parameters=bare, return_annotation=found.empty)).replace("=inf", "=∞")


def result_of(function):
    """The public class that a function returns, or else its annotation."""
    written = str(inspect.signature(function).return_annotation).strip("'")
    closure = inspect.getclosurevars(function).nonlocals if function.__closure__ else {}
    if "wrap" in closure:  # see lifegen.api.wrapping
        written = getattr(getattr(closure["wrap"], "__self__", None), "__name__", "Any")
    if written in lg.__all__:
        return f"{{py:class}}`lifegen.{written}`"
    return RESULTS.get(function.__name__, RESULTS.get(written, f"`{written}`"))


def directive(kind, head, thing, more=""):
    fence = "`" * (5 if kind in ("class", "exception", "function") else 4)
    text = inspect.getdoc(thing) or ""
    return f"{fence}{{py:{kind}}} {head}\n\n{text}\n\n{more}\n{fence}\n"


def fields_of(function):
    names = inspect.signature(function).parameters
    lines = [f":param {name}: {ARGUMENTS[name]}" for name in names if name in ARGUMENTS]
    if inspect.isfunction(function) and (result := result_of(function)):
        lines.append(f":returns: {result}")
    return "\n".join(lines)


def member(owner, name):
    thing = inspect.getattr_static(owner, name)
    if isinstance(thing, property | cached_property):
        return directive("property", name, thing)
    function = getattr(owner, name)
    return directive("method", name + signature(function), function)


def is_made_by_users(kind):
    """Results are made by functions, so their constructors are not shown."""
    own = kind.__module__
    is_result = hasattr(kind, "summary") and dataclasses.is_dataclass(kind)
    return not (
        is_result or own.startswith("lifegen.api") or kind in (lg.Family, lg.Model, lg.Status)
    )


def entry(found):
    name, members = found[1], (found[2] or "").split()
    thing = getattr(lg, name)
    if not inspect.isclass(thing):
        text = directive("function", name + signature(thing), thing, fields_of(thing))
    elif issubclass(thing, Exception):
        text = directive("exception", name, thing)
    else:
        head = name + (signature(thing) if is_made_by_users(thing) else "")
        text = directive("class", head, thing, "\n".join(member(thing, x) for x in members))
    return f"## lg.{name}\n\n{text}\n"


def as_mathml(latex, names):
    """A browser sets that by itself, so the manual needs no network. Each row is one formula."""
    body = re.fullmatch(r"\\begin\{aligned\}(.*)\\end\{aligned\}", latex, re.DOTALL)[1]
    words = "|".join(name for name in names if len(name) > 1)
    body = re.sub(rf"(?<![\\\w])({words})\b", r"\\,\\mathrm{\1}\\,", body) if words else body
    rows = [re.sub("&", "", row, count=1) for row in re.split(r"\\\\\s*\n", body)]
    shown = "".join(tex2mathml(row, as_block=True) for row in rows)
    return f'<div style="display: grid; gap: 0.6em; overflow-x: auto; padding: 0.3em">{shown}</div>'


def families():
    for name in lg.families():
        family, spec = lg.family(name), parse_spec(source_named(name))
        call = ", ".join(family.parameters)
        yield f"## {name}\n\n{family.description}: `lg.{name}({call})`\n"
        yield f"```{{raw}} html\n{as_mathml(definition(spec), family.parameters)}\n```\n"


def commands():
    (choice,) = (x for x in build_parser()._actions if isinstance(x, argparse._SubParsersAction))
    for name, parser in choice.choices.items():
        parser.formatter_class = lambda prog: argparse.RawDescriptionHelpFormatter(prog, width=80)
        yield f"## lifegen {name}\n\n```text\n{parser.format_help()}```\n"


def fill_in(app, page, source):
    if page.startswith("reference/"):
        title, _, rest = ENTRY.sub(entry, source[0]).partition("\n")
        listed = {"reference/families": families, "reference/commands": commands}.get(page, list)
        module = "```{py:currentmodule} lifegen\n```"
        source[0] = "\n".join([title, module, rest, *listed()])


def setup(app):
    app.connect("source-read", fill_in)
    return {"parallel_read_safe": True}
