import numpy as np
import pytest

import lifegen as lg
from lifegen.samples.order_statistics import layout_of
from lifegen.samples.recognition import scheme_of

INF = np.inf


@pytest.mark.parametrize(
    ("scheme", "recorded"),
    [
        (lg.Complete(3), [1, 2, 2]),
        (lg.TypeII(7, 3), [1, 2, 4]),
        (lg.TypeI(7, 5), [1, 2, 4]),
        (lg.TypeI(7, 5), []),
        (lg.MultiplyTypeII(9, [2, 3, 6]), [1, 2, 4]),
        (lg.Progressive([2, 0, 1]), [1, 2, 4]),
        (lg.Progressive([2, 0, 1], unobserved=2), [1, 2, 4]),
        (lg.Inspection(12, [1, 2, 3], [0.5, 0]), [2, 1, 1]),
    ],
    ids=str,
)
def test_shuffled_rows_show_their_scheme(scheme, recorded):
    made = scheme.sample(recorded)
    order = np.random.default_rng(0).permutation(len(made))
    assert scheme_of(made) is scheme
    assert scheme_of(lg.Sample(made.lower[order], made.upper[order], made.count[order])) == scheme


def test_removals_before_a_gap_keep_their_layout():
    sample = lg.Sample([1, 1, 1, 3], [1, INF, 3, 3], [1, 2, 4, 1])
    scheme = scheme_of(sample)
    assert (scheme.n, scheme.layout()) == (8, layout_of(sample)[0])


def test_the_start_of_the_support_hides_nothing():
    sample = lg.Sample([0, 1, 2], [1, 2, INF], [2, 3, 4], entry=[0, 0, 0])
    assert scheme_of(sample) is None
    assert scheme_of(sample, start=0) == lg.Inspection(9, [1, 2])


@pytest.mark.parametrize(
    "columns",
    [
        {"lower": [1, 2, 3], "upper": [1, INF, 3]},
        {"lower": [1, 2], "upper": [3, 4]},
        {"lower": [1, -INF], "upper": [2, INF]},
        {"lower": [1, 2], "upper": [1, 2], "entry": [0.5, -INF]},
        {"lower": [1, 2], "upper": [1, 2], "cutoff": [5, INF]},
        {"lower": [1, 2], "upper": [1, 2], "count": [1.5, 1]},
    ],
    ids=str,
)
def test_rows_that_no_scheme_gives(columns):
    sample = lg.Sample(**columns)
    assert (scheme_of(sample), layout_of(sample)) == (None, None)
