"""Likelihood-ratio tests of whether groups differ."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lifegen.core.regression.scales import can_rescale
from lifegen.estimation.joint.estimate import JointEstimate, estimate_joint
from lifegen.estimation.joint.likelihood import JointLikelihood
from lifegen.estimation.joint.search import maximise_joint
from lifegen.models.family import Family
from lifegen.models.joint import Sharing
from lifegen.models.kernel_table import SCALE
from lifegen.models.stress.scaling import is_free_of_scale
from lifegen.samples.sample import Sample
from lifegen.support.errors import DataError, NoMaximumError
from lifegen.support.parallel import Seed, chunk_seeds

from .experiments.joint import JointExperiment, JointRuns
from .experiments.one_sample import SampleRuns
from .ratio_tests import AT_LIMIT, SLACK, GroupTests, RatioTest, cautions, described


def shapes_of(family: Family) -> list[str]:
    """The parameters that set the shape: on probability paper, the slope."""
    if family.standardized:
        return [
            n
            for n, role in zip(family.parameters, family.traits.determines, strict=False)
            if role == SCALE
        ]
    if not can_rescale(family.kernels):
        return []
    return [name for j, name in enumerate(family.parameters) if is_free_of_scale(family, j)]


def _peak_or_limit(likelihood: JointLikelihood, prefers_limit: bool) -> JointEstimate:
    found = maximise_joint(likelihood)
    try:
        return estimate_joint(likelihood, found, prefers_limit)
    except NoMaximumError as error:
        if prefers_limit or error.limit is None:
            raise
    return estimate_joint(likelihood, found, True)


def _simulated_p_value(
    small: JointEstimate, large: JointEstimate, gain: float, size: int, seed: Seed
) -> float:
    """The same tests are run again under the smaller fit, and each run gets both fits."""
    one = JointExperiment.repeating(small.likelihood, small.point)
    other = JointExperiment(large.likelihood, [part.design for part in one.parts])
    one.limit = other.limit = True
    one.check_work(small.point, size)
    truth = np.zeros(len(large.point))
    for own, theirs in zip(small.likelihood.places, large.likelihood.places, strict=True):
        truth[list(theirs)] = np.take(small.point, own)
    step, seeds, gains = one.chunk_size(small.point), chunk_seeds(seed), []
    for chunk, first in enumerate(range(0, size, step)):
        runs = one.draw(small.point, min(step, size - first), seeds(chunk))
        parts = [SampleRuns(x, each.draws) for x, each in zip(other.parts, runs.parts, strict=True)]
        fits = runs.fit(), JointRuns(other, parts, truth.tolist()).fit()
        gains += (fits[1].loglik - fits[0].loglik)[fits[0].ok & fits[1].ok].tolist()
    if len(gains) < size / 2:
        raise DataError(
            f"{size - len(gains):,} of {size:,} simulated tests had no estimate, so the groups' "
            "test cannot be calibrated. Leave out size, for the p-values by chi-square."
        )
    return (sum(each >= gain - 1e-9 for each in gains) + 1) / (len(gains) + 1)


def group_tests(
    family: Family,
    samples: Mapping[str, Sample],
    fixed: dict[str, float],
    size: int | None = None,
    seed: Seed = 0,
) -> GroupTests:
    """A limit stands for a maximum. A test that lacks one is left out, with a note."""
    free = [name for name in family.parameters if name not in fixed]
    shapes = [name for name in shapes_of(family) if name in free]
    levels = {"none": [], "shapes": shapes, "all": free}
    fits, notes, has_both = {}, [], 0 < len(shapes) < len(free)
    for key, shared in levels.items():
        if key == "shapes" and not has_both:
            continue
        sharing = Sharing.of(tuple(samples), [family] * len(samples), shared)
        likelihood = JointLikelihood(sharing, list(samples.values()), sharing.held(fixed))
        try:
            fits[key] = _peak_or_limit(likelihood, len(free) < 4 and not any(family.traits.moves))
        except NoMaximumError as error:
            notes.append(f"No test with {' and '.join(shared) or 'nothing'} shared. {error}")
    tests = {}
    for key, (small, large) in {
        "any": ("all", "none"),
        "shape": ("shapes", "none"),
        "scale": ("all", "shapes"),
    }.items():
        if small in fits and large in fits:
            one, other = fits[small], fits[large]
            gain, df = other.supremum - one.supremum, other.free_count - one.free_count
            if gain < -SLACK:
                notes.append(
                    f"No test of {key}: the groups' own peaks are lower than a common one."
                )
                continue
            names = described(one.likelihood), described(other.likelihood)
            tests[key] = RatioTest.of(one.sample, *names, gain, df, cautions(other.fitted()))
            if size is not None:
                p_value = _simulated_p_value(one, other, gain, size, seed)
                tests[key] = replace(tests[key], p_value=p_value, notes=())
    if (unseen := [k for k, s in samples.items() if not s.failures]) and "shape" in tests:
        del tests["shape"]
        notes.append(f"No test of shape: {unseen[0]!r:.60} has no failures to show its own.")
    if "shape" in tests:
        notes += [f"The shape is set by {' and '.join(shapes)}."] * (shapes != ["shape"])
        if tests["shape"].p_value < 0.05 and "scale" in tests:
            notes.append(
                "As the shapes differ, no one factor relates the lives: compare quantiles."
            )
    if len(free) > 1 and not has_both:
        notes.append(f"The free parameters of {family.name} do not part into a shape and a scale.")
    if size is not None:
        notes.append(f"Each p-value is from {size:,} simulated tests.")
    elif any(fit.limit for fit in fits.values()):
        notes.append("A likelihood is highest at a limit, so the p-values are only a rough guide.")
    notes += [x for x in next((test.notes for test in tests.values()), ()) if x != AT_LIMIT]
    return GroupTests(family, tests, tuple(notes))
