"""Parse a formula into a SymPy expression through a whitelist. Nothing is ever executed."""

from __future__ import annotations

import ast
import difflib
import functools
import re
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction

import sympy as sp

from lifegen.codegen.algebra import numeric
from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.primitives import Expr

MAX_CHARACTERS = 2000
MAX_OPERATIONS = 300
MAX_NESTING = 30
MAX_WRITTEN_OUT = 3000  # symbols and operations, once the parts of [define] are put in
MAX_EXPONENT = 100
MAX_DIGITS = 100


def _lambertw(u: Expr, branch: Expr = sp.S.Zero) -> Expr:
    if branch not in (0, -1):
        raise FormulaError(f"asks lambertw for the branch {branch}. The real ones are 0 and -1")
    return pr.LowerW(u) if branch else pr.LambertW(u)


_FUNCTIONS: dict[str, Callable[..., Expr]] = {
    "exp": sp.exp,
    "expm1": lambda u: sp.exp(u) - 1,
    "log": sp.log,
    "log1p": lambda u: sp.log(1 + u),
    "sqrt": sp.sqrt,
    "abs": pr.absolute,
    "sign": lambda u: pr.Where(-u, -1, 1),
    "erf": sp.erf,
    "erfc": lambda u: 2 * pr.Phi(-sp.sqrt(2) * u),
    "gamma": pr.Gamma,
    "loggamma": pr.LogGamma,
    "sin": sp.sin,
    "cos": sp.cos,
    "tan": lambda u: sp.sin(u) / sp.cos(u),
    "atan": sp.atan,
    "sinh": sp.sinh,
    "cosh": sp.cosh,
    "tanh": sp.tanh,
    "Phi": pr.Phi,
    **{name: getattr(sp, name) for name in ("asin", "acos", "asinh", "acosh", "atanh")},
    "gammainc": pr.GammaP,
    "gammaincc": pr.GammaQ,
    "beta": pr.beta,
    "betainc": pr.BetaP,
    "besseli": lambda a, x: pr.BesselI(abs(a) if a.is_Integer else a, x),
    "besselk": pr.BesselK,
    "lambertw": _lambertw,
    "min": lambda *values: functools.reduce(lambda a, b: pr.Where(a - b, b, a), values),
    "max": lambda *values: functools.reduce(lambda a, b: pr.Where(a - b, a, b), values),
}
_ARITIES = {
    **dict.fromkeys(("gammainc", "gammaincc", "beta", "besseli", "besselk"), (2,)),
    **dict.fromkeys(("min", "max"), (2, 3, 4)),
    "betainc": (3,),
    "lambertw": (1, 2),
}
_SYNONYMS = {
    **{"ln": "log", "lgamma": "loggamma", "e": "exp(1)", "pow": "**"},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
KEYWORDS = ("if", "else", "and", "or")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)"
    r"|(?P<operator>\*\*|[<>=!]=|[-+*/^(),<>])|(?P<other>\S)"
)


class FormulaError(Exception):
    """What is wrong with a formula; the caller adds the file and the key."""


def names_in(text: str) -> list[str]:
    return [match["name"] for match in _TOKEN.finditer(text[:MAX_CHARACTERS]) if match["name"]]


def parse(text: str, names: Mapping[str, Expr]) -> Expr:
    """The expression that `text` spells, in the given variables."""
    if len(text) > MAX_CHARACTERS:
        raise FormulaError(f"has {len(text)} characters; the limit is {MAX_CHARACTERS}. Shorten it")
    source, words = _mask(text)
    try:
        tree = ast.parse(source, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise FormulaError(
            f"{text[:200]!r} is not a formula. Check its brackets and operators, and write "
            "every product with *"
        ) from None
    operations = sum(
        isinstance(node, ast.BinOp | ast.UnaryOp | ast.Call | ast.Compare)
        for node in ast.walk(tree)
    )
    if operations > MAX_OPERATIONS:
        raise FormulaError(
            f"has {operations} operations; the limit is {MAX_OPERATIONS}. Shorten it"
        )
    if sum(_length(names[word]) for word in words if word in names) > MAX_WRITTEN_OUT:
        raise FormulaError(
            f"is longer than the limit of {MAX_WRITTEN_OUT} symbols once its parts are written "
            "out. Shorten them"
        )
    expr = pr.lower_abs(_Builder(words, names).build(tree, 0))
    for node in _finite_parts(expr, "inf" in names):
        if not numeric.is_known(node):
            raise FormulaError(
                f"is not a finite real number: it contains {node}. Look for a division by zero, "
                "or the root or logarithm of a negative number"
            )
    if _depth(expr) > 4 * MAX_NESTING:
        raise FormulaError("is nested beyond the limit once its parts are written out. Flatten it")
    return expr


def _finite_parts(expr: Expr, may_be_infinite: bool) -> Iterator[Expr]:
    """Every node, but for an infinity that is a whole branch of an end of the support."""
    if may_be_infinite and expr.func is pr.Where:
        for place, arg in enumerate(expr.args):
            yield from _finite_parts(arg, place > 0)
    elif not (may_be_infinite and expr in (sp.oo, -sp.oo)):
        yield from sp.preorder_traversal(expr)


@functools.lru_cache(maxsize=4096)
def _length(expr: Expr) -> int:
    return 1 + sum(map(_length, expr.args))


@functools.lru_cache(maxsize=4096)
def _depth(expr: Expr) -> int:
    return 1 + max(map(_depth, expr.args), default=0)


def _mask(text: str) -> tuple[str, list[str]]:
    """Replace each name and number by a placeholder, so that `lambda` is an ordinary name."""
    pieces: list[str] = []
    words: list[str] = []
    depth = 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        if match["other"]:
            raise FormulaError(
                f"has {token!r} at character {match.start() + 1}. A formula holds only numbers, "
                "names, + - * / ** ^, comparisons and function calls; remove it"
            )
        depth += (token == "(") - (token == ")")
        if depth > MAX_NESTING:
            raise FormulaError(f"is nested more than {MAX_NESTING} deep, the limit. Flatten it")
        if match["operator"] or token in KEYWORDS:
            pieces.append("**" if token == "^" else token)
        else:
            pieces.append(f"w{len(words)}")
            words.append(token)
    return " ".join(pieces), words


def _number(word: str) -> Expr:
    digits, _, exponent = word.lower().partition("e")
    if len(digits) > MAX_DIGITS or abs(int(exponent or 0)) > MAX_DIGITS:
        raise FormulaError(f"has the number {word[:30]}; the limit is {MAX_DIGITS} digits. Rescale")
    return sp.Rational(*Fraction(word).as_integer_ratio())


def _within_limits(expr: Expr) -> Expr:
    """Refuse a huge constant or exponent before the next operation makes it larger."""
    for factor in sp.Mul.make_args(expr):
        if factor.is_Pow:
            _check_exponent(factor.exp)
        if factor.is_Rational:
            too_large = max(abs(factor.p), factor.q) > 10 ** (3 * MAX_DIGITS)
        else:
            too_large = not factor.free_symbols and abs(numeric.exact(factor, {}, 15)) > 1e300
        if too_large:
            raise FormulaError("has a constant beyond the limit of 1e300. Rescale it")
    if expr.func is sp.exp and not expr.free_symbols and abs(numeric.exact(expr, {}, 15)) < 1e-300:
        raise FormulaError("has a constant beyond the limit of 1e-300. Rescale it")
    return expr


def _check_exponent(exponent: Expr) -> None:
    for term in sp.Add.make_args(exponent):
        if not term.free_symbols and abs(numeric.exact(term, {}, 15)) > MAX_EXPONENT:
            raise FormulaError(
                f"has a constant exponent beyond the limit of {MAX_EXPONENT}. Make it a "
                "parameter, and fix it when fitting"
            )


class _Builder:
    def __init__(self, words: list[str], names: Mapping[str, Expr]) -> None:
        self.words = words
        self.names = {"pi": sp.pi, **names}

    def build(self, node: ast.expr, depth: int) -> Expr:
        if depth > MAX_NESTING:
            raise FormulaError(f"is nested more than {MAX_NESTING} deep, the limit. Flatten it")
        match node:
            case ast.Name():
                return self._atom(self._word(node))
            case ast.UnaryOp(op=ast.USub()):
                return -self.build(node.operand, depth + 1)
            case ast.UnaryOp(op=ast.UAdd()):
                return self.build(node.operand, depth + 1)
            case ast.BinOp():
                return _within_limits(self._arithmetic(node, depth))
            case ast.Call(func=ast.Name() as name, keywords=[]):
                return _within_limits(self._call(self._word(name), node.args, depth + 1))
            case ast.IfExp():
                branches = self.build(node.body, depth + 1), self.build(node.orelse, depth + 1)
                return self._branch(node.test, *branches, depth + 1)
        raise FormulaError(
            "has something other than arithmetic, function calls and `a if condition else b`. "
            "Write every product with *, and use comparisons only as conditions"
        )

    def _word(self, node: ast.Name) -> str:
        return self.words[int(node.id[1:])]

    def _atom(self, word: str) -> Expr:
        if word[0] in "0123456789.":
            return _number(word)
        if word not in self.names:
            raise _unknown("name", word, list(self.names))
        return self.names[word]

    def _arithmetic(self, node: ast.BinOp, depth: int) -> Expr:
        # The left operand continues a chain such as a + b + c, which is not nesting.
        left, right = self.build(node.left, depth), self.build(node.right, depth + 1)
        match node.op:
            case ast.Add():
                return left + right
            case ast.Sub():
                return left - right
            case ast.Mult():
                return left * right
            case ast.Div():
                return left / right
        _check_exponent(right)
        return left**right

    def _call(self, name: str, args: list[ast.expr], depth: int) -> Expr:
        if name not in _FUNCTIONS:
            raise _unknown("function", name, list(_FUNCTIONS))
        arities = _ARITIES.get(name, (1,))
        if len(args) not in arities:
            wanted = " or ".join(map(str, arities))
            raise FormulaError(f"gives {name} {len(args)} arguments; give it {wanted}")
        values = [self.build(arg, depth) for arg in args]
        if name == "exp":  # SymPy turns exp(c*log(u)) into the power u**c
            for term in sp.Add.make_args(values[0]):
                coefficient, rest = term.as_coeff_Mul()
                if rest.func is sp.log:
                    _check_exponent(coefficient)
        return _FUNCTIONS[name](*values)

    def _branch(self, test: ast.expr, true: Expr, false: Expr, depth: int) -> Expr:
        if isinstance(test, ast.BoolOp):
            if len(test.values) > 4:
                raise FormulaError("joins more than 4 conditions, the limit. Use fewer")
            both = isinstance(test.op, ast.And)
            result = true if both else false
            for part in reversed(test.values):
                pair = (result, false) if both else (true, result)
                result = self._branch(part, *pair, depth + 1)
            return result
        if not isinstance(test, ast.Compare) or len(test.ops) > 2:
            raise FormulaError("has a condition that is not a comparison. Write one such as x < 1")
        sides = [self.build(side, depth) for side in (test.left, *test.comparators)]
        for operator, left, right in zip(test.ops, sides, sides[1:], strict=False):
            above = true if isinstance(operator, ast.Gt | ast.GtE | ast.NotEq) else false
            below = true if isinstance(operator, ast.Lt | ast.LtE | ast.NotEq) else false
            equal = true if isinstance(operator, ast.GtE | ast.LtE | ast.Eq) else false
            true = pr.Where(right - left, below, equal)
            if above is not equal:
                true = pr.Where(left - right, above, true)
        return true


def _unknown(kind: str, word: str, known: list[str]) -> FormulaError:
    close = difflib.get_close_matches(word, known, n=1)
    guess = _SYNONYMS.get(word) or (close[0] if close else None)
    hint = f" Did you mean {guess}?" if guess else ""
    remedy = "; declare any other under [parameters]" if kind == "name" else ""
    return FormulaError(
        f"has the unknown {kind} {word[:40]!r}.{hint} "
        f"The {kind}s here are {', '.join(known)}{remedy}"
    )
