import itertools
import signal
import subprocess
import sys

import numpy as np
import pytest
from more_schemes import later_schemes
from scipy import optimize

import lifegen as lg
from support import reference

WEIBULL, RAYLEIGH = lg.weibull(1.5, 100), lg.rayleigh2(0, 1)
PLANNING = reference("planning")


def variance(scheme, model=WEIBULL):
    return 1 / np.linalg.det(lg.information(model, scheme))


def all_schemes(n, m):
    for cuts in itertools.combinations(range(1, n), m - 1):
        yield lg.Progressive(np.diff([0, *cuts, n]) - 1)


@pytest.mark.parametrize("case", PLANNING["removals"], ids=lambda case: case["criterion"])
def test_reference_removals(case):
    model = lg.family(case["family"])(**case["params"])
    plan = lg.optimal_removals(model, case["n"], case["failures"], case["criterion"])
    assert (list(plan.scheme.removals), plan.proven) == (case["removals"], True)
    assert plan.value == pytest.approx(case["value"], rel=1e-6)


@pytest.mark.parametrize("case", PLANNING["inspections"])
def test_reference_inspections(case):
    model = lg.family(case["family"])(**case["params"])
    plan = lg.optimal_inspections(model, case["n"], case["inspections"], case["criterion"])
    assert plan.value == pytest.approx(case["value"], rel=1e-6)
    assert plan.scheme.times == pytest.approx(case["times"], rel=1e-3)


@pytest.mark.parametrize(("n", "m"), [(5, 1), (6, 6), (9, 2), (9, 3), (11, 5), (10, 8)])
def test_the_front_against_every_scheme_on_its_own(n, m):
    model = lg.lognormal(1, 0.7)
    points = {s: (lg.expected_duration(model, s), variance(s, model)) for s in all_schemes(n, m)}
    unbeaten = [
        s
        for s, p in points.items()
        if not any(q[0] < p[0] and q[1] < p[1] for q in points.values())
    ]
    front = lg.removal_front(model, n, m)
    assert [plan.scheme for plan in front] == sorted(unbeaten, key=points.get)
    for plan in front:
        assert (plan.duration, plan.value) == pytest.approx(points[plan.scheme], rel=1e-9)
    middle = front[len(front) // 2]
    assert lg.optimal_removals(model, n, m, max_duration=middle.duration).scheme == middle.scheme


def test_every_kind_of_criterion():
    facts = {
        s: (np.linalg.inv(lg.information(WEIBULL, s)), lg.expected_duration(WEIBULL, s))
        for s in all_schemes(9, 4)
    }
    losses = {
        "A": lambda cov, time: cov.trace(),
        "shape": lambda cov, time: cov[0, 0],
        lg.Cost(2, 3, 0.5, 100, of="shape"): lambda cov, time: 30 + 0.5 * time + 100 * cov[0, 0],
        (lambda matrix, duration: duration / matrix[0, 0] ** 3): lambda cov, time: (
            time / np.linalg.inv(cov)[0, 0] ** 3
        ),
    }
    for quantity in (lg.Quantile(0.1), lg.Survival(30), lg.Mean()):
        losses[quantity] = lambda cov, time, g=quantity.gradient(WEIBULL): g @ cov @ g  # noqa: B008
    for criterion, loss in losses.items():
        plan = lg.optimal_removals(WEIBULL, 9, 4, criterion)
        assert plan.value == pytest.approx(min(loss(*each) for each in facts.values()), rel=1e-9)
        assert plan.value == pytest.approx(loss(*facts[plan.scheme]), rel=1e-9)


def test_equal_precision_goes_to_the_shortest_test():
    assert lg.optimal_removals(lg.exponential(1), 12, 4).scheme.removals == (0, 0, 0, 8)


def test_a_search_in_many_chunks_on_any_workers_and_the_local_search():
    proven = lg.optimal_removals(WEIBULL, 24, 7, max_duration=75)
    assert proven.value == pytest.approx(variance(proven.scheme), rel=1e-9)
    assert lg.optimal_removals(WEIBULL, 24, 7, max_duration=75, n_jobs=2).scheme == proven.scheme
    one, two = (
        lg.optimal_removals(WEIBULL, 24, 7, max_duration=75, max_schemes=9, seed=3, n_jobs=j)
        for j in (1, 2)
    )
    assert (one.scheme, one.proven, proven.proven) == (two.scheme, False, True)
    assert one.duration <= 75
    assert proven.value <= one.value < 1.002 * proven.value


@pytest.mark.parametrize(
    ("model", "criterion", "slack"),
    [
        (WEIBULL, "shape", 1.5),
        (WEIBULL, "D", 1),
        (WEIBULL, lg.Cost(time=1, variance=50), np.inf),
        (lg.weibull3(4, 1, 0), "D", 1.15),
        (lg.loglogistic(0.9, 1), "D", np.inf),
        (lg.exponential(1), "D", 2),
    ],
    ids=str,
)
def test_the_local_search_finds_the_proven_plan_from_any_seed(model, criterion, slack):
    limit = slack * lg.expected_duration(model, lg.TypeII(22, 8))
    proven = lg.optimal_removals(model, 22, 8, criterion, limit)
    for seed in (1, 2):
        plan = lg.optimal_removals(model, 22, 8, criterion, limit, max_schemes=1, seed=seed)
        assert (plan.scheme, plan.proven) == (proven.scheme, False)


def test_the_seeded_front_is_close_to_the_proven_one():
    proven, found = (lg.removal_front(WEIBULL, 16, 5, max_schemes=most) for most in (10**4, 1))
    assert not found.proven
    assert len({plan.scheme for plan in proven} & {plan.scheme for plan in found}) > 0.95 * len(
        proven
    )


@pytest.mark.parametrize(("n", "m"), [(9, 1), (9, 2), (12, 5), (600, 60)])
def test_every_placing_of_some_units_against_each_on_its_own(n, m):
    from lifegen.core.ranks.designs import Designs

    rng, places = np.random.default_rng(n), np.eye(m, dtype=int)
    designs, removals = (
        Designs(rng.random((n, 3)), m),
        rng.multinomial(n - m, rng.dirichlet([0.2] * m)),
    )
    for source in {0, int(removals.argmax()), m - 1}:
        amount = (removals[source] + 1) // 2
        want = designs.evaluate(removals + amount * (places - places[source]))
        np.testing.assert_allclose(designs.placings(removals, source, amount), want, rtol=1e-11)


def test_a_plan_is_borne_out_by_a_study():
    plan = lg.optimal_removals(WEIBULL, 400, 200, max_duration=120)
    study = lg.study(WEIBULL, plan.scheme, size=20_000, seed=1)
    assert {k: v**0.5 for k, v in study.variance["mle"].items()} == pytest.approx(plan.se, rel=0.04)


def test_control_times_beat_a_grid():
    early, late = [5, 4], [0, 1]
    plan = lg.optimal_control_times(WEIBULL, 14, early, late, max_duration=55)
    assert plan.duration <= 55
    assert plan.value == pytest.approx(variance(plan.scheme), rel=1e-9)
    grid = [
        lg.Flexible(14, times, early, late)
        for times in itertools.combinations_with_replacement(np.arange(0, 70, 2), 2)
    ]
    best = min(variance(scheme) for scheme in grid if lg.expected_duration(WEIBULL, scheme) <= 55)
    assert 0.98 * best < plan.value <= best


def test_kaushiks_two_inspections_for_the_mean():
    plan = lg.optimal_inspections(RAYLEIGH, 200, 2, lg.Mean())
    assert plan.scheme.times == pytest.approx([0.807, 1.852], abs=1e-3)
    assert 200 * plan.value == pytest.approx(0.562, abs=1e-3)


def test_entropy_peaks_at_equally_likely_cells():
    plan = lg.optimal_inspections(RAYLEIGH, 200, 4, "entropy")
    np.testing.assert_allclose(RAYLEIGH.cdf(plan.scheme.times), [0.2, 0.4, 0.6, 0.8], atol=1e-4)
    assert plan.value == lg.entropy(RAYLEIGH, plan.scheme)


@pytest.mark.parametrize(
    ("spacing", "times"),
    [
        ("equal", lambda last: last * np.arange(1, 5)),
        (
            "equal-probability",
            lambda last: WEIBULL.ppf(WEIBULL.cdf(4 * last) * np.arange(1, 5) / 4),
        ),
    ],
)
def test_spacings_against_a_scalar_search(spacing, times):
    best = optimize.minimize_scalar(
        lambda step: variance(lg.Inspection(1000, times(step))), bounds=(10, 100), method="bounded"
    )
    plan = lg.optimal_inspections(WEIBULL, 1000, 4, spacing=spacing)
    np.testing.assert_allclose(plan.scheme.times, times(best.x), rtol=1e-3)
    assert lg.optimal_inspections(WEIBULL, 1000, 4).value < plan.value


def test_the_floor_holds_and_is_reported():
    plan = lg.optimal_inspections(RAYLEIGH, 200, 3, min_failures=2)
    assert 200 * RAYLEIGH.cdf(plan.scheme.times[0]) == pytest.approx(2, rel=1e-5)
    assert "floor of 2 expected failure(s) decided interval 1" in str(plan)


def test_proportions_for_a_given_share_removed():
    times = [40, 90, 160]
    plan = lg.optimal_inspections(WEIBULL, 200, times=times, removed=0.4)
    assert (plan.scheme.times, plan.failures) == (tuple(times), pytest.approx(120))

    def scheme(first, second):
        return lg.Inspection(200, times, [first, second], "binomial")

    for second in np.linspace(0, 0.9, 10):
        first = optimize.brentq(
            lambda p, q=second: lg.expected_failures(WEIBULL, scheme(p, q)) - 120, 0, 1
        )
        assert plan.value <= variance(scheme(first, second)) * (1 + 1e-7)
    together = lg.optimal_inspections(WEIBULL, 200, 3, removed=0.4)
    assert together.failures == pytest.approx(120)
    assert together.value < plan.value


def test_inspections_where_most_units_never_fail():
    from matplotlib.figure import Figure

    model = lg.limited("weibull")(shape=2, scale=1, share=0.3)
    plan = lg.optimal_inspections(model, 300, 3, max_duration=2)
    best = optimize.minimize(
        lambda times: np.log(variance(lg.Inspection(300, [*times, 2]), model)),
        [0.5, 1.3],
        method="Nelder-Mead",
    )
    assert plan.scheme.times == pytest.approx([*best.x, 2], abs=1e-3)
    durations = plan.plot(Figure().subplots()).lines[0].get_xdata()
    assert durations.min() < 1 < 3 < durations.max()


def test_times_under_the_floor_rule_and_a_limit():
    plan = lg.optimal_inspections(WEIBULL, 30, 2, proportions=[0.5], max_duration=150)
    assert plan.duration <= 150
    grid = [lg.Inspection(30, [a, b], [0.5]) for a in range(15, 140, 3) for b in (141, 146, 150)]
    assert plan.value <= min(map(variance, grid))


@pytest.mark.parametrize(
    "scheme",
    [
        lg.TypeI(5, 80),
        lg.TypeII(10, 3),
        lg.Inspection(5, [30, 90]),
        lg.Progressive([3, 0, 2]),
        lg.Hybrid([3, 0, 2], 60, at_least=2),
        lg.ProgressiveTypeI(10, [40, 90], [3]),
    ],
    ids=str,
)
def test_sample_size_is_the_least(scheme):
    from lifegen.planning.search.size import _scaled

    quantity = lg.Quantile(0.1)
    plan = lg.sample_size(WEIBULL, scheme, quantity, relative_se=0.2)

    def se(n):
        return lg.compare_schemes(WEIBULL, [_scaled(scheme, n)], quantity)[0].se["B10 life"]

    assert (type(plan.scheme), plan.value) == (type(scheme), pytest.approx(se(plan.n) ** 2))
    assert se(plan.n) <= 0.2 * WEIBULL.ppf(0.1) < min(map(se, range(plan.n - 30, plan.n)))


def test_sample_size_keeps_the_size_of_groups():
    plan = lg.sample_size(lg.exponential(7), lg.FirstFailure([1, 1], 5), "scale", relative_se=0.21)
    assert (plan.failures, plan.scheme.group, plan.scheme.groups, plan.n) == (23, 5, 45, 225)


def test_sample_size_under_random_censoring_keeps_the_censoring():
    scheme = lg.RandomCensoring(5, lg.exponential(21))  # so three units in four fail
    plan = lg.sample_size(lg.exponential(7), scheme, "scale", relative_se=0.101)
    assert plan.scheme == lg.RandomCensoring(131, scheme.censoring)


@pytest.mark.parametrize("scheme", later_schemes(WEIBULL)[:-1], ids=str)
def test_a_plan_is_plotted_on_the_curve_of_its_alternatives(scheme):
    from matplotlib.figure import Figure

    plan = lg.sample_size(WEIBULL, scheme, "shape", relative_se=0.2)
    curve = plan.plot(Figure().subplots()).lines[0]
    offsets = np.log(curve.get_xydata() / [plan.duration, plan.value])
    assert np.abs(offsets).max(axis=1).min() < 0.05 < np.ptp(offsets, axis=0).min()


def test_sample_size_of_the_exponential_by_formula():
    plan = lg.sample_size(lg.exponential(7), lambda n: lg.TypeII(n, n - 3), "scale", ratio=1.2)
    assert plan.failures == np.ceil((1.959964 / np.log(1.2)) ** 2)


def test_efficiencies():
    (row,) = lg.compare_schemes(lg.exponential(5), {"half": lg.TypeII(20, 10)}, lg.Mean())
    assert (row.name, row.efficiency) == ("half", pytest.approx({"scale": 0.5, "mean life": 0.5}))
    (row,) = lg.compare_schemes(WEIBULL, [lg.TypeI(20, 80)], weights={"shape": 3, "scale": 1})
    assert row.efficiency["mix"] == pytest.approx(
        0.75 * row.efficiency["shape"] + 0.25 * row.efficiency["scale"]
    )
    table = lg.compare_schemes(RAYLEIGH, [lg.Inspection(20, [0.8, 1.9])])
    assert np.isnan(table[0].efficiency["loc"])
    assert "infinite information about loc" in str(table)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lg.optimal_removals(WEIBULL, 30, 10, max_duration=8), "shortest.*takes 53.4"),
        (lambda: lg.optimal_removals(WEIBULL, 10**5, 10), "limited to"),
        (lambda: lg.optimal_removals(WEIBULL, 9, 3, "entropy"), "inspection test"),
        (lambda: lg.optimal_removals(WEIBULL, 9, 3, "E"), "Use 'D'"),
        (lambda: lg.optimal_inspections(WEIBULL, 50, 1), "at least 2"),
        (lambda: lg.optimal_inspections(WEIBULL, 3, 4), "more than 3 units"),
        (lambda: lg.optimal_inspections(WEIBULL, 200, 4, max_duration=1), "least is 7.41"),
        (
            lambda: lg.optimal_inspections(WEIBULL, 99, times=[50, 100], removed=0.1),
            "between 0.3679",
        ),
        (
            lambda: lg.optimal_control_times(WEIBULL, 9, [3], [0], max_duration=1),
            "least with these",
        ),
        (lambda: lg.sample_size(WEIBULL, lambda n: lg.TypeII(n, 5), "shape", se=0.1), "stays at"),
        (lambda: lg.sample_size(WEIBULL, lg.Complete(3), "shape"), "exactly one"),
    ],
)
def test_refusals_say_what_is_feasible(call, message):
    with pytest.raises(lg.DataError, match=message):
        call()


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.wide
def test_ctrl_c_stops_a_search_that_would_take_days(n_jobs):
    code = (
        "import lifegen as lg, signal, threading\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "threading.Timer(2, lambda: print(flush=True)).start()\n"
        f"lg.optimal_removals(lg.weibull(2, 1), 50, 15, max_schemes=10**13, n_jobs={n_jobs})"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as search:
        try:
            search.stdout.readline()
            search.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in search.communicate(timeout=120)[1]
        finally:
            search.kill()
