"""Life tests run unit by unit, as on the bench. It shares no code with lg.simulate."""

import math
import random

import numpy as np

import lifegen as lg


def _run(scheme, lives, rng):
    """What one test of these sorted lives records for `scheme.sample`, and when it ends."""
    if isinstance(scheme, lg.Inspection):
        return _inspect(scheme, lives, rng)
    if isinstance(scheme, lg.FirstFailure):
        return _by_groups(scheme, lives, rng)
    if isinstance(scheme, lg.ProgressiveTypeI):
        return _by_the_clock(scheme, lives, rng)
    if isinstance(scheme, lg.Unified):
        return _unified(scheme, lives, rng)
    if isinstance(scheme, lg.RandomRemovals):
        return _at_random(scheme, lives, rng)
    if isinstance(scheme, lg.RandomCensoring):
        leaving = scheme.censoring.ppf([rng.random() for _ in lives])
        return [np.minimum(lives, leaving), lives <= leaving], np.minimum(lives, leaving).max()
    seen, rank, end = [], 0, getattr(scheme, "time", math.inf)
    end = end if isinstance(scheme, lg.TypeI | lg.Hybrid) else getattr(scheme, "stop", math.inf)
    while lives and (lives[0] <= end or len(seen) < getattr(scheme, "at_least", 0)):
        time, rank = lives.pop(0), rank + 1
        if isinstance(scheme, lg.MultiplyTypeII) and rank not in scheme.ranks:
            continue
        if rank > getattr(scheme, "unobserved", 0):
            seen.append(time)
            for _ in range(_removals(scheme, len(seen), time, len(lives))):
                lives.pop(rng.randrange(len(lives)))
    return [seen], max([end, *seen]) if lives else seen[-1]


def _unified(scheme, lives, rng):
    """Run to the last unit, and then cut the record where the test would have stopped."""
    (k, r), (first, second), times = scheme.failures, scheme.times, [-math.inf]
    removals = list(scheme.removals)
    while lives:
        times.append(lives.pop(0))
        leaving = removals.pop(0) if removals else 0
        for _ in range(leaving if leaving < len(lives) else 0):
            lives.pop(rng.randrange(len(lives)))
    end = min(max(times[k], min(second, max(times[r], first))), times[-1])
    return [[time for time in times[1:] if time <= end]], end


def _at_random(scheme, lives, rng):
    seen, removed = [lives.pop(0)], []
    while len(seen) < scheme.failures:
        spare = len(lives) - (scheme.failures - len(seen))
        removed.append(sum(rng.random() < scheme.p for _ in range(spare)))
        for _ in range(removed[-1]):
            lives.pop(rng.randrange(len(lives)))
        seen.append(lives.pop(0))
    return [seen, removed], seen[-1]


def _by_groups(scheme, lives, rng):
    rng.shuffle(lives)
    groups = sorted((lives[i :: scheme.groups] for i in range(scheme.groups)), key=min)
    seen = []
    for removed in scheme.removals:
        seen.append(min(groups.pop(0)))
        for _ in range(removed):
            groups.pop(rng.randrange(len(groups)))
    return [seen], seen[-1]


def _by_the_clock(scheme, lives, rng):
    seen, end = [], None
    for time, removed in zip(scheme.times, [*scheme.removals, scheme.n], strict=True):
        while lives and lives[0] <= time:
            seen.append(end := lives.pop(0))
        for _ in range(min(removed, len(lives))):
            lives.pop(rng.randrange(len(lives)))
            end = time
    return [seen], end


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
            lives = rng.sample(survivors, len(survivors) - math.floor(share * len(survivors)))
        else:
            lives = [life for life in survivors if rng.random() >= share]
        removed.append(len(survivors) - len(lives))
    return [failures, removed], end


def _runs(model, scheme, size, seed):
    lives = np.sort(model.ppf(np.random.default_rng(seed).random((size, scheme.n)))).tolist()
    rng = random.Random(seed)
    records, ends = zip(*(_run(scheme, each, rng) for each in lives), strict=True)
    return records, np.array(ends)


def run_tests(model, scheme, size, seed):
    """The samples that the tests give, and the times at which they end."""
    records, ends = _runs(model, scheme, size, seed)
    return [scheme.sample(*record) for record in records], ends


def run_rows(model, scheme, size, seed):
    """The same as matrices of lower, upper and count, with a run in each row."""
    records, ends = _runs(model, scheme, size, seed)
    if isinstance(scheme, lg.Inspection):
        return scheme.rows(*np.swapaxes(records, 0, 1)), ends
    if isinstance(scheme, lg.RandomRemovals):
        times, removed = (np.array(each) for each in zip(*records, strict=True))
        return scheme.rules().rows(times, removed), ends
    if isinstance(scheme, lg.RandomCensoring):
        times, failed = (np.array(each) for each in zip(*records, strict=True))
        return (times, np.where(failed, times, np.inf), np.ones(times.shape)), ends
    times = np.array([seen + [math.inf] * (scheme.n - len(seen)) for (seen,) in records])
    maker = scheme.layout() if hasattr(scheme, "layout") else scheme
    return maker.rows(times[:, : np.isfinite(times).sum(axis=1).max()]), ends
