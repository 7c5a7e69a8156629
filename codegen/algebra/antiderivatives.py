"""Find an antiderivative by substitutions and a short table, and verify it numerically.

`sympy.integrate` can run for minutes, and a limit on its time would make the generated code depend
on the machine. This search has a limit on its steps. What it misses is integrated numerically.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import sympy as sp

from . import primitives as pr
from .numeric import Number, exact, mp
from .primitives import Expr
from .spellings import over_one_denominator, terms_when_expanded

_Points = Sequence[Mapping[Expr, Number]]
_Powers = dict[Expr, Expr]  # of a product, up to its sign: each base and its exponent
_MAX_SUBSTITUTIONS = 60
_SPECIAL = (pr.GammaP, pr.BetaP)
_SIMPLE = {sp.sin: lambda t: -sp.cos(t), sp.cos: sp.sin, sp.sinh: sp.cosh, sp.cosh: sp.sinh}


def antiderivative(f: Expr, x: Expr, points: _Points) -> Expr | None:
    """Of a formula with no branches. It holds at the `points`, which give x and the parameters."""
    if not f.has(x):
        return f * x
    points = [point for point in points if mp.isfinite(value := exact(f, point, 20)) and value]
    if not points:
        return None
    found = None if f.is_Add else _of_product(f, x, points)
    if found is not None and not found.has(*_SPECIAL):
        return found
    terms = _terms(f, x)
    parts = []
    for term in terms if len(terms) > 1 else ():
        parts.append(antiderivative(term, x, points))
        if parts[-1] is None:
            return found
    whole: Expr = sp.Add(*parts) if parts else None
    return whole if found is None or (parts and not whole.has(*_SPECIAL)) else found


def _terms(f: Expr, x: Expr) -> tuple[Expr, ...]:
    """The terms of a sum, or of a product with one of its sums multiplied out."""
    if f.is_Add:
        return tuple(f.args)
    for factor in sp.Mul.make_args(f) if terms_when_expanded(f) < 20 else ():
        base, exponent = factor.as_base_exp()
        if base.is_Add and base.has(x) and exponent.is_Integer and exponent > 0:
            return tuple(term * (f / base) for term in base.args)
    return (f,)


def _of_product(f: Expr, x: Expr, points: _Points) -> Expr | None:
    special = None
    for guess in (_product_rule(f, x), _guesses(f, x, points[0], [_MAX_SUBSTITUTIONS])):
        for candidate in guess:
            is_special = candidate.has(*_SPECIAL)
            sign = 0 if is_special and special is not None else _sign(candidate, f, x, points)
            if sign and not is_special:
                return sign * _one_exponential(candidate)
            special = sign * candidate if sign else special
    return special


def _one_exponential(product: Expr) -> Expr:
    exponentials = [f for f in sp.Mul.make_args(product) if f.as_base_exp()[0] is sp.E]
    if len(exponentials) < 2:
        return product
    exponent = sp.expand_mul(sp.Add(*(f.as_base_exp()[1] for f in exponentials)), deep=False)
    others = (factor for factor in product.args if factor not in exponentials)
    return sp.Mul(*others, sp.exp(sp.factor_terms(exponent)))


def _sign(candidate: Expr, f: Expr, x: Expr, points: _Points) -> int:
    """1 if f is its derivative, -1 if -f is, and otherwise 0."""
    slope, sign = candidate.diff(x), 0
    for point in points:
        ratio = exact(slope, point, 60) / exact(f, point, 60)
        sign = sign or (1 if ratio > 0 else -1)
        if not abs(ratio - sign) < 1e-20:
            return 0
    return sign


def _product_rule(f: Expr, x: Expr) -> Iterator[Expr]:
    """(b + l x) x**(b - 1) exp(l x) is the derivative of x times its other factors."""
    sums = [factor for factor in sp.Mul.make_args(f) if factor.is_Add and factor.has(x)]
    if len(sums) == 1 and sums[0].is_polynomial(x) and pr.size(f) < 60:
        guess = sp.powsimp(x * f / sums[0])
        logs = (power * sp.log(base) for base, power in (g.as_base_exp() for g in guess.args))
        slope = sp.expand_mul(x * sp.Add(*logs).diff(x)) if guess.is_Mul else sp.S.Zero
        if slope != 0 and slope.is_polynomial(x):
            constant = sp.cancel(sums[0] / slope)
            yield from () if constant.has(x) else (constant * guess,)


def _powers(product: Expr, x: Expr, point: Mapping[Expr, Number]) -> _Powers:
    """Each base is positive at the point. exp(c g(x)) has the base exp(g(x))."""
    powers: _Powers = defaultdict(lambda: sp.S.Zero)
    pending = [(product, sp.S.One)]
    while pending:
        factor, outer = pending.pop()
        base, exponent = factor.as_base_exp()
        if factor.is_Mul:
            pending += [(arg, outer) for arg in factor.args]
        elif base is sp.E or exponent.has(x):
            for term in sp.Add.make_args(sp.expand_mul(exponent * sp.log(base), deep=False)):
                coefficient, varying = term.as_independent(x, as_Add=False)
                powers[sp.exp(varying)] += coefficient * outer
        elif base.is_Mul or base.is_Pow:
            pending.append((base, exponent * outer))
        else:
            powers[-base if exact(base, point, 20) < 0 else base] += exponent * outer
    expanded = {base: sp.expand_mul(exponent) for base, exponent in powers.items()}
    return {base: exponent for base, exponent in expanded.items() if exponent != 0 and base != 1}


def _product(powers: _Powers) -> Expr:
    return sp.Mul(*(sp.exp(e * b.args[0]) if b.func is sp.exp else b**e for b, e in powers.items()))


def _guesses(f: Expr, x: Expr, point: Mapping[Expr, Number], budget: list[int]) -> Iterator[Expr]:
    powers = _powers(f, x, point)
    varying = {base: exponent for base, exponent in powers.items() if base.has(x)}
    constant = _product({base: powers[base] for base in powers if base not in varying})
    for guess in _table(varying, x):
        front, rest = (constant * guess).as_independent(x, as_Add=False)
        yield _product(_powers(front, x, point)) * rest
    t = sp.Symbol(f"_t_{x.name}", real=True)
    outer = [f, x, *(factor for factor in sp.Mul.make_args(f) if factor.is_Pow)]
    nodes = (node for node in sp.preorder_traversal(f) if node.has(x) and node not in outer)
    for u in dict.fromkeys(nodes):
        if budget[0] <= 0 or u.has(pr.Jet):
            return
        budget[0] -= 1
        in_t = _substituted(f, u, x, t, point)
        if in_t is None:
            continue
        # exp(-x**b) gets no simpler in t = x**b, but is then in the table.
        is_simpler, at = _size(in_t, t) < _size(f, x), {**point, t: exact(u, point, 30)}
        for guess in _guesses(in_t, t, at, budget if is_simpler else [0]):
            if is_simpler or guess.has(pr.GammaP):
                yield guess.xreplace({t: u})


def _size(f: Expr, x: Expr) -> int:
    return sum(node.has(x) for node in sp.preorder_traversal(f))


def _substituted(f: Expr, u: Expr, x: Expr, t: Expr, point: Mapping[Expr, Number]) -> Expr | None:
    """f/u' as a function of t = u(x), up to its sign."""
    slope = u.diff(x)
    if slope == 0 or slope.has(sp.Derivative, sp.Subs):
        return None
    if not slope.has(x):
        return (f / slope).xreplace({u: t, x: (t - u.xreplace({x: 0})) / slope})
    powers = _powers(f / (over_one_denominator(slope) if slope.is_Add else slope), x, point)
    left = {base: e for base, e in powers.items() if base.xreplace({u: t, -u: -t}).has(x)}
    result = _product({b.xreplace({u: t, -u: -t}): e for b, e in powers.items() if b not in left})
    if not left:
        return result
    own = _powers(u, x, point)
    if set(left) != {base for base in own if base.has(x)}:
        return None
    ratios = {sp.expand_mul(sp.cancel(left[base] / own[base])) for base in left}
    front = _product({base: exponent for base, exponent in own.items() if base not in left})
    size = t if exact(u, point, 20) > 0 else -t
    return result * (size / front) ** ratios.pop() if len(ratios) == 1 else None


def _polynomial(base: Expr, t: Expr, degree: int) -> tuple[Expr, Expr] | None:
    """a and b, if the base is a + b t**degree."""
    constant, rest = sp.expand_mul(base).as_independent(t, as_Add=True)
    slope = sp.expand_mul(rest / t**degree)
    return None if slope.has(t) else (constant, slope)


def _table(powers: _Powers, t: Expr) -> Iterator[Expr]:
    """Antiderivatives up to their signs. Some hold only for certain signs of the constants."""
    others = dict(powers)
    a, c, d = (others.pop(base, sp.S.Zero) for base in (t, sp.exp(t), sp.exp(t**2)))
    if not others and d != 0:
        if a == 0:
            front = sp.sqrt(sp.pi / -d) * sp.exp(-(c**2) / (4 * d))
            yield front * pr.Phi(sp.sqrt(-2 * d) * (t + c / (2 * d)))
    elif not others and c == 0:
        yield sp.log(t) if a == -1 else t ** (a + 1) / (a + 1)
    elif not others and a.is_Integer and 0 <= a <= 4:
        terms = (sp.ff(a, j) * t ** (a - j) / (-c) ** j for j in range(a + 1))
        yield sp.exp(c * t) / c * sp.Add(*terms)
    elif not others:
        yield pr.Gamma(a + 1) * (-c) ** (-a - 1) * pr.GammaP(a + 1, -c * t)
    elif len(others) == 1 and c == d == 0:
        ((base, b),) = others.items()
        line, parabola = (_polynomial(base, t, degree) for degree in (1, 2))
        if a == 0 and b == 1 and base.func in _SIMPLE and base.args == (t,):
            yield _SIMPLE[base.func](t)
        elif a == 0 and line:
            yield (sp.log(base) if b == -1 else base ** (b + 1) / (b + 1)) / line[1]
        elif a == 0 and b == -1 and parabola and parabola[0] != 0:
            yield sp.atan(t * sp.sqrt(parabola[1] / parabola[0])) / sp.sqrt(sp.Mul(*parabola))
        elif line and line[0] != 0:
            ratio, front = line[1] / line[0], line[0] ** b
            for rate, shape, share in (
                (-ratio, b + 1, -ratio * t),
                (ratio, -a - b - 1, ratio * t / (1 + ratio * t)),
            ):
                if not rate.is_negative:
                    whole = front * rate ** (-a - 1) * pr.beta(a + 1, shape)
                    yield whole * pr.BetaP(a + 1, shape, share)
