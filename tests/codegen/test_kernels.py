"""How a formula is laid out for speed: its shortcuts and its passes."""

import numpy as np
import pytest
import sympy as sp

import lifegen as lg
from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.numeric import exact, mp
from lifegen.codegen.emit.passes import Line, in_passes
from lifegen.codegen.emit.shortcuts import SevGiven, shortened

x, s = sp.symbols("x s", positive=True)
M = sp.log(x) - sp.log(s)


@pytest.mark.parametrize(
    ("form", "gone"),
    [
        (sp.log(s + x) + 3 * pr.Log1p(x / s), sp.log(s + x)),
        (sp.exp(pr.CLogLog(-x / s)), pr.CLogLog),
        (pr.Where(M, pr.CLogLog(-x / s), sp.log(-pr.LogSev(M))), pr.CLogLog),
        (pr.Where(x - s, -sp.sqrt(x + 1), 2 * sp.sqrt(s + x)), sp.sqrt(x + 1)),
        (pr.LogSev(2 * M + sp.log(3)), pr.LogSev),
    ],
    ids=str,
)
def test_a_shortcut_spares_a_call_and_keeps_the_value(form, gone):
    short = shortened(form, x)
    assert form.has(gone)
    assert not short.has(gone)
    for ratio in (1e-30, 0.01, 0.9, 1.1, 39, 41, 1e4):
        point, plain = {x: 7 * ratio, s: 7}, short
        for call in short.atoms(SevGiven):
            log, given = (exact(arg, point) for arg in call.args)
            assert abs(mp.log(given) - log) < 1e-25
            plain = plain.xreplace({call: pr.LogSev(call.args[0])})
        assert abs(exact(plain, point) - exact(form, point)) <= 1e-17 * abs(exact(form, point))


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_a_power_is_not_taken_apart_where_its_parts_would_overflow(unit):
    ranges = {"a": "positive", "s": "positive"}
    family = lg.define(
        "burr_x", cdf="(1 - exp(-(x/s)**2))**a", support=[0, "inf"], parameters=ranges
    )
    ratios = np.array([0.01, 0.5, 2, 6])
    wanted = 1.5 * np.log(-np.expm1(-(ratios**2)))
    found = family(1.5, unit).logcdf(ratios * unit)
    np.testing.assert_allclose(found, wanted, rtol=1e-12, atol=1e-15)


def test_each_call_waits_for_a_pass_after_those_that_it_needs():
    lines = [
        Line("x", "rows[i]"),
        Line("square", "x*x"),
        Line("inner", "exp(x)"),
        Line("other", "log(x)"),
        Line("outer", "log1p(inner)"),
    ]
    passes = in_passes(lines, ["outer + other*square"])
    assert [[f"{line.name} = {line.text}" for line in loop] for loop in passes.loops] == [
        ["x[i] = rows[i]", "inner[i] = exp(x[i])", "other[i] = log(x[i])"],
        ["square = x[i]*x[i]", "outer = log1p(inner[i])"],
    ]
    assert passes.results == ("outer + other[i]*square",)
