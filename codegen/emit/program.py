"""Straight-line programs: shared subexpressions, derivatives, and what each step depends on.

SymPy differentiates one step at a time and the chain rule joins the steps, so the work grows with
the size of a formula rather than with the size of its expanded derivatives.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.numeric import exact, mp
from lifegen.codegen.algebra.primitives import Expr

# What a step depends on, as bits.
PARAMETERS, DATA = 1, 2
BOTH = PARAMETERS | DATA
LOG_TIME = sp.Symbol("_log_time")  # a variable to differentiate by: the log of the data


class Program:
    """Steps of one operation each. An operand is a number, or a rational multiple of a symbol.

    A derivative in a variable that has one of `units` is for a change of that size. With a unit
    near the variable itself, no step overflows, where 1/a**2 would at a = 1e-174.
    """

    def __init__(
        self, inputs: Mapping[Expr, int], units: Mapping[Expr, Expr] | None = None
    ) -> None:
        self._units = units or {}
        self.steps: dict[Expr, Expr] = {}
        # For a step that is a derivative: its sign, and of which step in which variables.
        self.origins: dict[Expr, tuple[int, Expr, tuple[Expr, ...]]] = {}
        self._levels = {**inputs, **dict.fromkeys(self._units.values(), PARAMETERS)}
        self._operands: dict[Expr, Expr] = {}
        self._derivatives: dict[tuple[Expr, Expr], Expr] = {}

    def level(self, expr: Expr) -> int:
        level = 0
        for symbol in expr.free_symbols:
            level |= self._levels[symbol]
        return level

    def add(self, expr: Expr) -> Expr:
        """Append whatever steps `expr` still needs, and return the operand that holds it."""
        if expr not in self._operands:
            self._operands[expr] = self._lower(expr)
        return self._operands[expr]

    def derivative(self, operand: Expr, variable: Expr) -> Expr:
        coefficient, symbol = operand.as_coeff_Mul()
        if symbol not in self.steps:
            if variable == LOG_TIME and self.level(symbol) == DATA:
                return operand
            return coefficient * self._units.get(symbol, 1) if symbol == variable else sp.S.Zero
        if (symbol, variable) not in self._derivatives:
            known = len(self.steps)
            found = self._chain_rule(self.steps[symbol], variable)
            self._derivatives[symbol, variable] = found
            factor, step = found.as_coeff_Mul()
            if abs(factor) == 1 and len(self.steps) > known and step == next(reversed(self.steps)):
                sign, function, earlier = self.origins.get(symbol, (1, symbol, ()))
                self.origins.setdefault(step, (sign * int(factor), function, (*earlier, variable)))
        return self.add(coefficient * self._derivatives[symbol, variable])

    def with_derivatives(self, expr: Expr, variables: tuple[Expr, ...]) -> list[Expr]:
        """The value, the gradient, and the Hessian's lower triangle by rows."""
        value = self.add(expr)
        gradient = [self.derivative(value, variable) for variable in variables]
        hessian = [
            self.derivative(first, variable)
            for row, first in enumerate(gradient)
            for variable in variables[: row + 1]
        ]
        return [value, *gradient, *hessian]

    def needed(self, outputs: Iterable[Expr], given: Iterable[Expr] = ()) -> list[Expr]:
        """The steps that `outputs` rest on, in order, stopping at those `given`."""
        live = set().union(*(output.free_symbols for output in outputs)) - set(given)
        for symbol in reversed(self.steps):
            if symbol in live:
                live |= self.steps[symbol].free_symbols - set(given)
        return [symbol for symbol in self.steps if symbol in live]

    def expanded(self, operand: Expr) -> Expr:
        """The formula that an operand stands for, in the inputs."""
        forms: dict[Expr, Expr] = {}
        with sp.evaluate(False):
            for symbol in self.needed([operand]):
                forms[symbol] = self.steps[symbol].xreplace(forms)
        return operand.xreplace(forms)

    def degree(self, operand: Expr) -> float:
        """The degree of `operand` as a polynomial in the steps that depend on data alone."""
        degrees: dict[Expr, float] = {}

        def of(expr: Expr) -> float:
            if self.level(expr) != BOTH:
                return float(self.level(expr) == DATA)
            if expr.is_Symbol:
                return degrees[expr]
            parts = [of(arg) for arg in expr.args]
            return max(parts) if expr.is_Add else sum(parts) if expr.is_Mul else math.inf

        for symbol in self.needed([operand]):
            degrees[symbol] = of(self.steps[symbol])
        return of(operand)

    def _chain_rule(self, step: Expr, variable: Expr) -> Expr:
        if step.func is pr.Where:
            test, *branches = step.args
            return self.add(pr.Where(test, *(self.derivative(b, variable) for b in branches)))
        if step.func is sp.log and self.derivative(step.args[0], variable) == step.args[0]:
            return sp.S.One
        if step.is_Pow and step.exp == -1 and (self._units or self.level(step) == BOTH):
            # Through the slope of log u, as 1/u**2 overflows where the result does not.
            inverse = self.add(step)
            return self.add(-self.add(inverse * self.derivative(step.base, variable)) * inverse)
        operands = sp.Tuple(*step.operands) if isinstance(step, pr.Jet) else step
        terms = []
        for symbol in sorted(operands.free_symbols, key=str):
            inner = self.derivative(symbol, variable)
            if inner != 0:
                terms.append(self.add(self.add(step.diff(symbol)) * inner))
        return self.add(sp.Add(*terms))

    def _lower(self, expr: Expr) -> Expr:
        if expr.is_Number or expr.is_Symbol:
            return expr
        if not expr.free_symbols:
            constant = expr.xreplace({f: sp.Rational(f) for f in expr.atoms(sp.Float)})
            value = exact(constant, {}, 40)
            return sp.Float(mp.nstr(value, 30), 30) if mp.isfinite(value) else sp.S(float(value))
        args = [self.add(arg) for arg in expr.args]
        if expr.is_Add or expr.is_Mul:
            return self._combine(expr.func, args)
        if expr.is_Pow:
            return self._power(*args)
        return self._step(expr.func(*args, evaluate=expr.func is pr.Where))

    def _combine(self, operation: Expr, args: list[Expr]) -> Expr:
        combined = operation(*args)
        if combined.func is not operation:
            return self.add(combined)
        coefficient = sp.S.One
        if operation is sp.Mul:
            coefficient, combined = combined.as_coeff_Mul(rational=True)
            if not combined.is_Mul:
                return coefficient * self.add(combined)
        args = [self.add(arg) if arg.is_Pow else arg for arg in combined.args]
        if self.level(combined) == BOTH:
            # Gather the operands that can be combined outside the innermost loop.
            for levels in ((0, PARAMETERS), (DATA,)):
                group = [arg for arg in args if self.level(arg) in levels]
                if len(group) > 1:
                    args = [arg for arg in args if arg not in group] + [self.add(operation(*group))]
        return coefficient * self._step(operation(*args))

    def _power(self, base: Expr, exponent: Expr) -> Expr:
        if not (exponent.is_Rational and exponent.q <= 2):
            return self.add(sp.exp(self.add(exponent * self.add(sp.log(base, evaluate=False)))))
        if exponent.q == 2:
            root = self._step(sp.Pow(base, sp.S.Half, evaluate=False))
            return root if exponent.p == 1 else self._power(root, sp.Integer(exponent.p))
        coefficient, symbol = base.as_coeff_Mul()
        if exponent < -1:
            return self._power(self._power(base, sp.S.NegativeOne), -exponent)
        return coefficient**exponent * self._step(symbol**exponent)

    def _step(self, expr: Expr) -> Expr:
        if not expr.args:
            return expr
        key = sp.Tuple(expr)  # apart from the keys of `add`, which may be mid-lowering
        if key not in self._operands:
            symbol = sp.Symbol(f"_t{len(self.steps):05}")
            self._levels[symbol] = self.level(expr)
            self.steps[symbol] = expr
            self._operands[key] = symbol
        return self._operands[key]
