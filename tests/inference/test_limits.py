"""Sizes past the stated limits are refused before any work is done."""

import numpy as np
import pytest
from stressed import motors

import lifegen as lg

MODEL = lg.weibull(1.5, 100)
TIMES = [31, 58, 77, 90, 120]
BILLIONS = lg.Sample([10, 20, 30, 40], [10, 20, 30, np.inf], count=[10**9] * 4)
CALLS = {
    "runs": lambda: lg.simulate(MODEL, lg.TypeII(20, 10), size=10**12),
    "units": lambda: lg.simulate(MODEL, lg.TypeI(10**12, 50)),
    "study": lambda: lg.study(MODEL, lg.TypeII(20, 10), size=10**12),
    "goodness": lambda: lg.goodness_of_fit(lg.fit("weibull", TIMES), size=10**12),
    "counts": lambda: lg.goodness_of_fit(lg.fit("weibull", BILLIONS)),
    "bootstrap": lambda: lg.fit("gamma", TIMES).interval("shape", method="bootstrap", size=10**12),
    "level": lambda: lg.fit("gamma", TIMES).interval("shape", 1 - 1e-12, method="calibrated"),
    "posterior": lambda: lg.posterior("exponential", TIMES, size=10**12),
    "draws": lambda: lg.posterior("exponential", TIMES).draws(10**12),
    "regression": lambda: motors().interval("arrhenius(temp)", method="bootstrap", size=10**12),
    "regression runs": lambda: motors().simulate(10**12),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_size_past_its_limit_is_refused(name):
    with pytest.raises(lg.DataError, match=r"limit(ed to| is) [\d,]+"):
        CALLS[name]()
