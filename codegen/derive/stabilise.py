"""Rewrite a branch-free formula so that neither it nor its logarithm overflows or cancels.

The rules are structural and each is an identity: products become sums of logs, sums become
log-sum-exp, and 1 - exp(u) and its relatives become primitives. `sympy.simplify` is never called,
since it can run for minutes.
"""

from __future__ import annotations

import itertools
from functools import reduce

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.primitives import Expr, Where
from lifegen.codegen.algebra.spellings import complement, shorter

from .signs import Signs

_TAME = (sp.log, pr.Log1p, sp.sin, sp.cos, sp.asin, sp.acos, sp.atan, sp.asinh, sp.acosh, sp.atanh)
_THROUGH_LOGS = (pr.Phi, pr.GammaP, pr.GammaQ, pr.BetaP, pr.Prentice, pr.BesselI, pr.BesselK)


def is_tame(expr: Expr) -> bool:
    """Whether `expr` is algebraic, so that it can be computed as written without overflow."""
    if not expr.free_symbols or expr.is_Symbol:
        return True
    if expr.is_Pow:
        return bool(expr.exp.is_Rational and abs(expr.exp) <= 4 and is_tame(expr.base))
    if expr.func in _TAME:
        return True
    return bool(expr.is_Add or expr.is_Mul) and all(map(is_tame, expr.args))


def _absorb_constant(total: Expr) -> Expr:
    """c - c*Phi(z) + rest -> c*Phi(-z) + rest, and likewise for other probabilities."""
    constant, terms = total.as_coeff_add()
    for term in terms if constant else ():
        other = complement(term / -constant)
        if other is not None:
            return total - constant - term + constant * other
    return total


def _through_zero(log: Expr) -> Expr | None:
    """exp(log), if that holds an even power of what may be 0: there, only it has derivatives."""
    for factor in sorted(log.atoms(pr.LogAbs), key=sp.default_sort_key):
        power = log.coeff(factor)
        if power.is_even and power.is_positive:
            return factor.args[0] ** power * sp.exp(log - power * factor)
    return None


def _softplus(v: Expr) -> Expr:
    if (small := _through_zero(v)) is not None:
        return Where(v, pr.Softplus(v), pr.Log1p(small))
    return pr.Log1p(v.args[0]) if v.func is sp.log else pr.Softplus(v)


def log_add(a: Expr, b: Expr) -> Expr:
    if not b.free_symbols:
        a, b = b, a
    if not a.free_symbols:
        return a + _softplus(b - a)
    if _through_zero(a - b) is not None or _through_zero(b - a) is not None:
        return Where(a - b, a + _softplus(b - a), b + _softplus(a - b))
    return Where(a - b, a, b) + pr.Softplus(Where(a - b, b - a, a - b))


def log_beta(a: Expr, b: Expr) -> Expr:
    """log B(a, b). By Stirling's series, the larger shape's two log gammas cancel on paper."""
    large, small = Where(a - b, a, b), Where(a - b, b, a)
    rise = (large - sp.S.Half) * pr.Log1p(small / large) + small * (sp.log(a + b) - 1)
    rise += pr.Stirling(1 / (a + b)) - pr.Stirling(1 / large)
    return pr.LogGamma(small) - rise


class Stabiliser:
    """If `careful`, it also takes the rules that matter only at extreme parameters."""

    def __init__(self, signs: Signs, careful: bool = False) -> None:
        self.signs, self.careful = signs, careful
        self.halves: dict[Expr, tuple[Expr, Expr]] = {}  # of a logit: log p and log(1 - p)

    def value(self, expr: Expr) -> Expr:
        """An accurate form of `expr` itself."""
        if not expr.free_symbols or expr.is_Symbol:
            return expr
        if isinstance(expr, pr.Jet):
            return expr
        if expr.func is sp.log:
            return self.log(expr.args[0])
        if expr.func in _THROUGH_LOGS:
            return sp.exp(self.log(expr))
        if expr.is_Pow and not (expr.exp.is_Rational and expr.exp.q <= 2):
            return sp.exp(self.log(expr))
        if expr.is_Add:
            expr = _absorb_constant(expr)
            constant, terms = expr.as_coeff_add()
            if constant and len(terms) == 1 and not is_tame(terms[0]):
                ratio = terms[0] / -constant
                if self.signs.sign(ratio) > 0 and not self.signs.may_vanish(ratio):
                    return -constant * pr.Expm1(self.log(ratio))
        args = list(map(self.value, expr.args))
        logs = [arg.args[0] for arg in args if expr.is_Mul and arg.func is sp.exp]
        if len(logs) > 1 and any(len(log.free_symbols) > 1 for log in logs):
            # Apart, x**k and scale**-k would overflow long before their product.
            return sp.Mul(sp.exp(sp.Add(*logs)), *(arg for arg in args if arg.func is not sp.exp))
        return expr.func(*args)

    def log(self, expr: Expr, sign: int = 1) -> Expr:
        """log|expr|, given the sign of `expr` if it is known, else 0."""
        sign = sign or self.signs.sign(expr)
        if expr == 0:
            return -sp.oo
        if expr.is_Mul:
            paired = self._log_paired(expr, sign) if self.careful else None
            return self._log_product(expr.args, sign) if paired is None else paired
        if expr.is_Pow:
            base_sign = 1 if not expr.exp.is_Integer else sign if expr.exp.is_odd else 0
            return self.value(expr.exp) * self.log(expr.base, base_sign)
        if expr.is_Add and expr.free_symbols:
            return self._log_sum(expr, sign)
        if expr.is_Function:
            known = self._log_function(expr, sign)
            if known is not None:
                return known
        return self._plain_log(expr, sign)

    def log_complement(self, log_p: Expr) -> Expr:
        """log(1 - p) from an accurate log p."""
        if log_p == -sp.oo or log_p == 0:
            return sp.S.Zero if log_p else -sp.oo
        if log_p.func is pr.Log1mExp:
            return log_p.args[0]
        if log_p.func is pr.LogSev:
            return -sp.exp(log_p.args[0])
        if log_p.func is pr.LogPhi:
            return pr.LogPhi(-log_p.args[0])
        if (-log_p).func is pr.Softplus:
            return -pr.Softplus(-(-log_p).args[0])
        if log_p.is_Add and any(self.signs.sign(term) >= 0 for term in log_p.args):
            return pr.Log1mExp(log_p)
        # Through log(-log p), the result stays finite where 1 - p underflows.
        return pr.LogSev(self.log(-log_p))

    def _plain_log(self, expr: Expr, sign: int) -> Expr:
        if not expr.free_symbols:
            return sp.log(expr * self.signs.sign(expr))
        return sp.log(sign * self.value(expr)) if sign else pr.LogAbs(self.value(expr))

    def _log_product(self, factors: tuple[Expr, ...], sign: int) -> Expr:
        signs = [self.signs.sign(factor) for factor in factors]
        if signs.count(0) == 1:
            signs[signs.index(0)] = sign * (-1) ** signs.count(-1)
        return sp.Add(*map(self.log, factors, signs))

    def _log_paired(self, product: Expr, sign: int) -> Expr | None:
        """The log of a product that holds a beta function, or a share u/(u + v)."""
        powers = product.as_powers_dict()
        gammas = {f.args[0]: power for f, power in powers.items() if f.func is pr.Gamma}
        for a, b in itertools.combinations(sorted(gammas, key=sp.default_sort_key), 2):
            if gammas[a] == gammas[b] == -gammas.get(a + b, 0):
                rest = self.log(product / pr.beta(a, b) ** gammas[a], sign)
                return rest + gammas[a] * log_beta(self.value(a), self.value(b))
        for total in (f for f, power in powers.items() if f.is_Add and power == -1):
            for u, v in itertools.permutations(self._two_parts(total), 2):
                for share in (product * total / u, -product * total / -u):
                    if share.is_number and not self._may_vanish(u * v):
                        return self.log(share, sign) - _softplus(self.log(v) - self.log(u))
        return None

    def _may_vanish(self, expr: Expr) -> bool:
        return self.signs.may_vanish(expr) or (self.careful and self.signs.vanishes_at_an_end(expr))

    def _two_parts(self, total: Expr) -> tuple[Expr, ...]:
        """A sum as two positive parts, if it has them: 1 - (1 - a)*S has 1 - S and a*S."""
        number, rest = total.as_coeff_Add()
        splits = [(term, total - term) for term in total.args]
        splits += [(term + number, rest - term) for term in sp.Add.make_args(rest)]
        for term in total.args:
            weight = sp.Mul(*(f for f in sp.Mul.make_args(term) if is_tame(f)))
            share, constant = term / weight, total - term
            splits.append((constant * (1 - share), sp.expand(constant + weight) * share))
        for parts in splits:
            if all(part != 0 and self.signs.sign(part) > 0 for part in parts):
                return parts
        return ()

    def _log_sum(self, total: Expr, sign: int) -> Expr:
        total = _absorb_constant(total)
        if not total.is_Add:
            return self.log(total, sign)
        if not is_tame(total) and any(map(self.signs.may_vanish, total.args)):
            return self._log_weighted_sum(total, sign)
        if self.careful and not is_tame(total) and sign > 0 and (parts := self._two_parts(total)):
            if any(map(self._may_vanish, parts)):
                return self._log_weighted_sum(sp.Add(*parts, evaluate=False), sign)
            return log_add(*map(self.log, parts))
        if not is_tame(total):
            positive = [term for term in total.args if self.signs.sign(term) > 0]
            negative = [-term for term in total.args if self.signs.sign(term) < 0]
            if sign < 0:
                positive, negative = negative, positive
            if sign and positive and len(positive) + len(negative) == len(total.args):
                larger = self._log_positive_sum(positive)
                if not negative:
                    return larger
                return larger + self.log_complement(self._log_positive_sum(negative) - larger)
        constant, rest = total.as_coeff_Add()
        if constant * sign > 0:
            return sp.log(abs(constant)) + pr.Log1p(self.value(rest / constant))
        return self._plain_log(total, sign)

    def _log_weighted_sum(self, total: Expr, sign: int) -> Expr:
        """Factors that may be 0 stay outside the logs, so that derivatives exist there too."""
        weights: dict[Expr, Expr] = {}
        for term in total.args:
            large = [
                factor
                for factor in sp.Mul.make_args(term)
                if not (is_tame(factor) or self._may_vanish(factor)) and self.signs.sign(factor) > 0
            ]
            log = self.log(sp.Mul(*large))
            weights[log] = weights.get(log, 0) + self.value(term / sp.Mul(*large))
        top = reduce(lambda a, b: Where(a - b, a, b), weights)
        scaled = sp.Add(*(weight * sp.exp(log - top) for log, weight in weights.items()))
        far = top + (sp.log(sign * scaled) if sign else pr.LogAbs(scaled))
        constant, rest = total.as_coeff_Add()
        if not constant * sign > 0:
            return far
        return Where(top - 30, far, sp.log(abs(constant)) + pr.Log1p(self.value(rest / constant)))

    def _log_positive_sum(self, terms: list[Expr]) -> Expr:
        tame = [term for term in terms if is_tame(term)]
        parts = [sp.Add(*tame)] * bool(tame) + [term for term in terms if not is_tame(term)]
        return reduce(log_add, map(self.log, parts))

    def _log_function(self, expr: Expr, sign: int) -> Expr | None:
        function, u = expr.func, expr.args[0]
        if function is sp.exp:
            return self.value(u)
        if function is pr.Phi:
            return pr.LogPhi(self.value(u))
        if function is pr.Gamma:
            return pr.LogGamma(self.value(u))
        if function in (pr.GammaP, pr.GammaQ):
            x = expr.args[1]
            upper = function is pr.GammaQ
            return pr.LogGammaTail.of(upper, self.value(u), self.log(x), self.value(x))
        if function is pr.BetaP:
            a, b, x = expr.args
            below, above = self.log(x), self.log(shorter(1 - x))
            self.halves[below - above], self.halves[above - below] = (below, above), (above, below)
            return pr.LogBetaP.at(self.value(a), self.value(b), below - above)
        if function is pr.Prentice:
            return pr.LogPrentice.at(*map(self.value, expr.args))
        if function is pr.BesselI:
            x = expr.args[1]
            known = 0 if u.is_even else 1  # an even order makes an even function
            size = self.value(x) if known or self.signs.sign(x) > 0 else pr.absolute(self.value(x))
            return size + pr.LogBesselI.at(self.value(u), self.log(x, known))
        if function is pr.BesselK:
            x = expr.args[1]
            return pr.LogBesselK.at(self.value(u), self.log(x)) - self.value(x)
        if function is sp.cosh:
            return log_add(self.value(u), -self.value(u)) - sp.log(2)
        if function is sp.sinh and sign:
            return sign * self.value(u) + self.log_complement(-2 * sign * self.value(u)) - sp.log(2)
        if function is pr.Expm1 and sign:
            return u + self.log_complement(-u) if sign > 0 else self.log_complement(u)
        if function is sp.log and self.value(expr) != expr:
            return self.log(self.value(expr), sign)
        return self._log_of_log(expr)

    def _log_of_log(self, expr: Expr) -> Expr | None:
        """log|log p| for a primitive log p; near p = 1 it comes from log(1 - p)."""
        function, u = expr.func, expr.args[0]
        if function is pr.Log1mExp:
            return pr.CLogLog(u)
        if function is pr.LogSev:
            return Where(u, pr.CLogLog(-sp.exp(u)), sp.log(-expr))
        if function is pr.LogPhi:
            return Where(u, pr.CLogLog(pr.LogPhi(-u)), sp.log(-expr))
        if function is pr.Softplus:
            return Where(-u, pr.CLogLog(-pr.Softplus(-u)), sp.log(expr))
        if function is pr.LogGammaTail:
            other = function.at(1 - expr.inputs[0], *expr.inputs[1:])
        elif function is pr.LogBetaP:
            other = function.at(expr.inputs[1], expr.inputs[0], -expr.inputs[2])
        elif function is pr.LogPrentice:
            other = function.at(-expr.inputs[0], -expr.inputs[1])
        else:
            return None
        return Where(expr + 1, pr.CLogLog(other), sp.log(-expr))
