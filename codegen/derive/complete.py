"""Fill in the pdf, the cdf and the survival from whichever formulas a spec gives."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from lifegen.codegen.read.spec import Spec


def complete(spec: Spec) -> Spec:
    given, x = spec.given, spec.distribution.x
    pdf, cdf, sf, hazard = (given.get(key) for key in ("pdf", "cdf", "sf", "hazard"))
    if sf is None and "cumulative_hazard" in given:
        sf = sp.exp(-given["cumulative_hazard"])
    if sf is None and cdf is None:
        if pdf is None or hazard is None:
            raise spec.source.error("cdf", "is missing. Give it, the sf or the cumulative_hazard")
        sf = pdf / hazard
    cdf = 1 - sf if cdf is None else cdf
    if pdf is None:
        pdf = cdf.diff(x) if hazard is None else hazard * (1 - cdf if sf is None else sf)
    return replace(spec, distribution=replace(spec.distribution, pdf=pdf, cdf=cdf, sf=sf))
