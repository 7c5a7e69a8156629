"""The bias-corrected MLE."""

import numpy as np
import pytest

import lifegen as lg
from support import every_scheme, real_sample, simulated_samples


def test_the_rayleigh_scale_against_its_known_bias():
    """The MLE is the scale times the root of a gamma variable: its bias is -scale/(8 failures)."""
    sample = lg.TypeII(20, 5).sample([1.1, 1.9, 2.4, 3.3, 4.0])
    mle, fit = (lg.fit("rayleigh", sample, method) for method in ("mle", "bcmle"))
    assert fit.params["scale"] == pytest.approx(mle.params["scale"] * (1 + 1 / 40), 1e-7)
    assert fit.loglik == pytest.approx(
        fit.model.logpdf(sample.lower[:5]).sum() + 15 * fit.model.logsf(4.0)
    )
    plain = lg.Sample(sample.lower, sample.upper, sample.count)
    assert lg.fit("rayleigh", plain, "bcmle").theta == pytest.approx(fit.theta)


def test_it_removes_most_of_the_bias():
    study = lg.study(lg.weibull(1.5, 100), lg.Progressive([1] * 12), ["mle", "bcmle"], 8000, 1)
    assert study.bias["mle"]["shape"] > 0.15
    assert abs(study.bias["bcmle"]["shape"]) < 0.02


@pytest.mark.parametrize("fixed", [None, {"scale": 2}])
def test_a_batch_equals_its_samples(fixed):
    model = lg.gamma(3, 2)
    for scheme in every_scheme(model):
        fits = lg.fit_many("gamma", scheme, lg.simulate(model, scheme, 3, 1), "bcmle", fixed)
        for i, sample in enumerate(simulated_samples(model, scheme, 3, 1)):
            if not fits.ok[i]:
                with pytest.raises(lg.NoMaximumError):
                    lg.fit("gamma", sample, "bcmle", fixed)
                continue
            fit = lg.fit("gamma", sample, "bcmle", fixed)
            assert [*fits.theta[i], fits.loglik[i]] == pytest.approx([*fit.theta, fit.loglik], 1e-6)


def test_a_correction_that_leaves_the_range_is_refused():
    scheme = lg.Complete(2)  # the gamma shape's bias is about 3 shape/n
    with pytest.raises(lg.DataError, match=r"take shape from .* outside its range.*'mle'"):
        lg.fit("gamma", scheme.sample([1, 2]), "bcmle")
    fits = lg.fit_many("gamma", scheme, [[1, 2]], "bcmle")
    assert fits.status[0] == lg.Status.NO_ROOT
    assert np.isnan(fits.theta).all()


def test_where_the_bias_is_unknown():
    with pytest.raises(lg.DataError, match=r"needs the scheme.*'mle'"):
        lg.fit("weibull", real_sample("genfan"), "bcmle")
    with pytest.raises(lg.IrregularError):
        lg.study(lg.rayleigh2(0, 1), lg.Complete(9), "bcmle", 10)
