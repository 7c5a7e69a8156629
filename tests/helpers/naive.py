"""Life tests run unit by unit, as on the bench. It shares no code with lg.simulate."""

import math

import numpy as np

import lifegen as lg


def run_test(model, scheme, rng):
    """The sample that one test gives, and the time at which it ends."""
    lives = sorted(model.ppf(rng.random(scheme.n)).tolist())
    if isinstance(scheme, lg.Inspection):
        return _inspect(scheme, lives, rng)
    if isinstance(scheme, lg.FirstFailure):
        return _by_groups(scheme, lives, rng)
    if isinstance(scheme, lg.ProgressiveTypeI):
        return _by_the_clock(scheme, lives, rng)
    seen, rank, end = [], 0, getattr(scheme, "time", math.inf)
    end = end if isinstance(scheme, lg.TypeI | lg.Hybrid) else math.inf
    while lives and (lives[0] <= end or len(seen) < getattr(scheme, "at_least", 0)):
        time, rank = lives.pop(0), rank + 1
        if isinstance(scheme, lg.MultiplyTypeII) and rank not in scheme.ranks:
            continue
        if rank > getattr(scheme, "unobserved", 0):
            seen.append(time)
            for _ in range(_removals(scheme, len(seen), time, len(lives))):
                lives.pop(rng.integers(len(lives)))
    return scheme.sample(seen), max([end, *seen]) if lives else seen[-1]


def _by_groups(scheme, lives, rng):
    groups, seen = sorted(rng.permutation(lives).reshape(-1, scheme.group).tolist(), key=min), []
    for removed in scheme.removals:
        seen.append(min(groups.pop(0)))
        for _ in range(removed):
            groups.pop(rng.integers(len(groups)))
    return scheme.sample(seen), seen[-1]


def _by_the_clock(scheme, lives, rng):
    seen, end = [], None
    for time, removed in zip(scheme.times, [*scheme.removals, scheme.n], strict=True):
        while lives and lives[0] <= time:
            seen.append(end := lives.pop(0))
        for _ in range(min(removed, len(lives))):
            lives.pop(rng.integers(len(lives)))
            end = time
    return scheme.sample(seen), end


def _removals(scheme, failure, time, running):
    match scheme:
        case lg.TypeII():
            return running * (failure == scheme.failures)
        case lg.MultiplyTypeII():
            return running * (failure == len(scheme.ranks))
        case lg.Progressive() | lg.Hybrid():
            return scheme.removals[failure - 1]
        case lg.Adaptive() if failure < len(scheme.removals):
            return scheme.removals[failure - 1] * (time <= scheme.time)
        case lg.Flexible() if failure <= len(scheme.times):
            return (scheme.early if time <= scheme.times[failure - 1] else scheme.late)[failure - 1]
        case lg.Adaptive() | lg.Flexible():
            return running
    return 0


def _inspect(scheme, lives, rng):
    failures, removed, end = [], [], None
    for time, share in zip(scheme.times, scheme.proportions, strict=True):
        end = time if lives else end
        survivors = [life for life in lives if life > time]
        failures.append(len(lives) - len(survivors))
        if scheme.rule == "floor":
            lives = rng.permutation(survivors)[math.floor(share * len(survivors)) :].tolist()
        else:
            lives = [life for life in survivors if rng.random() >= share]
        removed.append(len(survivors) - len(lives))
    return scheme.sample(failures, removed), end


def run_tests(model, scheme, size, seed):
    rng = np.random.default_rng(seed)
    samples, ends = zip(*(run_test(model, scheme, rng) for _ in range(size)), strict=True)
    return samples, np.array(ends)
