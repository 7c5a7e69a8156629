"""Samples that share one test: its failures are counted, and its units removed, among them all."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.models.distributions import need_failures
from lifegen.models.family import Model
from lifegen.models.joint import by_label, for_each, place_of
from lifegen.support.arguments import Floats, Integers, counts, whole
from lifegen.support.errors import DataError

from .batch import Batch
from .sample import Sample, Scheme, stacked
from .schemes import FirstFailure, Ordered, Ruled, as_scheme, scheme_text
from .schemes.base import failures_and_survivors, recorded_times
from .schemes.rules import AtRandom, ByClock, Planned, Rules


class Samples(dict[str, Sample]):
    """Samples by name, with the `scheme` under which they were censored together."""

    scheme: Jointly | None = None


@dataclass(frozen=True, repr=False)
class Jointly:
    """Samples of these `sizes` go on one test, which `scheme` censors as if they were one.

    A removal takes survivors at random, whatever their sample (Rasouli and Balakrishnan 2010).
    """

    sizes: Mapping[str, int]
    scheme: Scheme

    def __post_init__(self) -> None:
        sizes = by_label(self.sizes, "Jointly: sizes")
        sizes = {k: whole(f"Jointly: the size of {k!r:.60}", n) for k, n in sizes.items()}
        vars(self).update(sizes=sizes, scheme=as_scheme(self.scheme))
        if len(sizes) < 2:
            raise DataError("Jointly: sizes has one sample or none. Give two or more.")
        if self.rules().n != sum(sizes.values()):
            raise DataError(
                f"Jointly: the sizes add up to {sum(sizes.values())}, and the scheme has "
                f"{self.scheme.n} units. Give the scheme of them all."
            )

    def __hash__(self) -> int:
        return hash((*self.sizes.items(), self.scheme))

    def __repr__(self) -> str:
        return f"Jointly({self.sizes!r}, {scheme_text(self.scheme)})"

    def rules(self) -> Rules:
        scheme = self.scheme
        if isinstance(scheme, Ruled):
            return scheme.rules()
        is_ordered = isinstance(scheme, Ordered) and not isinstance(scheme, FirstFailure)
        if is_ordered and not (layout := scheme.layout()).unseen.any():  # type: ignore[attr-defined]
            return Rules(scheme.n, len(layout.removals), Planned(layout.removals.tolist()))
        raise DataError(
            f"Jointly: scheme is {scheme_text(scheme):.80}. Give one that sees each failure and "
            "removes units at failures, such as TypeII, Progressive or Hybrid; or give each sample "
            "its own scheme."
        )

    def sample(
        self, times: ArrayLike, labels: Sequence[Any], removed: Mapping[Any, Any] | None = None
    ) -> Samples:
        """The samples, from the failure times in rising order and the sample of each.

        If units left before the end, `removed` has for each sample its number at each failure. The
        last failure of a test that ends there needs no entry.
        """
        rules, names = self.rules(), tuple(self.sizes)
        seen = recorded_times(self.scheme, times, rules.fewest, rules.failures, rules.deadlines)
        if len(labels := list(labels)) != len(seen):
            raise DataError(f"labels has {len(labels)} entries. Give one for each of the times.")
        owners = np.array([place_of(label, names, "labels") for label in labels], np.int64)
        end, taken = rules.end(seen), np.zeros((len(names), len(seen)), np.int64)
        inner = len(seen) - bool(len(seen) and seen[-1] == end[0])
        for k, own in enumerate(for_each(removed, names, "removed") if removed is not None else ()):
            given = counts(f"removed, of {names[k]!r:.60},", own)
            if len(given) not in (inner, len(seen)):
                raise DataError(
                    f"removed has {len(given)} entries for the sample {names[k]!r:.60}. Give one "
                    f"for each of the {len(seen)} failures."
                )
            taken[k, :inner] = given[:inner]
        for i in range(inner if not isinstance(rules.removal, AtRandom) else 0):
            if (planned := _removal(rules, i, seen[i : i + 1], None, None)[0]) != taken[:, i].sum():
                raise DataError(
                    f"At the failure at {seen[i]:g} the scheme removes {planned}, and removed has "
                    f"{taken[:, i].sum()}. Give each sample's share of them."
                )
        found = Samples()
        for k, (label, n) in enumerate(self.sizes.items()):
            rows = _rows(n, seen, owners == k, taken[k], end)
            if rows[2][-1] < 0:
                raise DataError(
                    f"The sample {label!r:.60} has {n} units, and {n - rows[2][-1]} failed or were "
                    "removed. Correct the labels, or the sizes."
                )
            found[label] = Sample(*(column[rows[2] > 0] for column in rows))
        found.scheme = self
        return found

    def check(self, samples: Mapping[str, Sample]) -> None:
        """Refuse samples, in the order of `sizes`, that this test cannot have given."""
        rules, every = self.rules(), stacked(samples)
        failed, left = every.lower == every.upper, every.upper == np.inf
        remedy = "Give the scheme that they had, or leave it out."
        if every.is_truncated or not (failed | left).all() or (every.count % 1).any():
            raise DataError(f"{self} times each failure, and these samples do not. {remedy}")
        times = np.sort(np.repeat(every.lower[failed], every.count[failed].astype(np.int64)))
        try:
            seen = recorded_times(self.scheme, times, rules.fewest, rules.failures, rules.deadlines)
        except DataError as error:
            raise DataError(f"The samples cannot be from this scheme. {error}") from None
        (end,) = rules.end(seen)
        inner = seen[: len(seen) - bool(len(seen) and seen[-1] == end)]
        gone, planned = Counter[float](), Counter[float]()
        for time, count in zip(every.lower[left].tolist(), every.count[left], strict=True):
            gone[time] += int(count)
        for i, time in enumerate(inner.tolist()):
            if isinstance(rules.removal, AtRandom):
                planned[time] = gone[time]
            else:
                planned[time] += int(_removal(rules, i, seen[i : i + 1], None, None)[0])
        for time in sorted({*gone, *planned}):
            if gone[time] != planned[time] and not math.isclose(time, end):
                raise DataError(
                    f"At {time:g} the samples have {gone[time]} removed, and {self} has "
                    f"{planned[time]}. {remedy}"
                )

    def draw(self, models: Sequence[Model], size: int, rng: np.random.Generator) -> list[Batch]:
        """A batch for each sample. The next failure is the first of each sample's next."""
        rules, sizes = self.rules(), np.array(list(self.sizes.values()))
        running, passed = np.tile(sizes[:, None], size), np.zeros((len(sizes), size))
        deadlines, steps = rules.deadlines(rules.failures), []
        for i in range(rules.failures):
            with np.errstate(divide="ignore"):
                hazards = passed + rng.standard_exponential(running.shape) / running
            pairs = zip(models, hazards, running, strict=True)
            nexts = np.array([np.where(n > 0, m.time_at(h), np.inf) for m, h, n in pairs])
            times = nexts.min(axis=0)
            is_seen = (times <= deadlines[i]) & (times < np.inf)
            if not is_seen.all() and i < rules.fewest:
                for model in models:
                    need_failures(model, "this test of samples censored jointly")
            if not is_seen.any():
                break
            times = np.where(is_seen, times, np.inf)
            failed = (nexts.argmin(axis=0) == np.arange(len(sizes))[:, None]) & is_seen
            running = running - failed
            wanted = _removal(rules, i, times, running.sum(axis=0), rng) * is_seen
            taken = _at_random(running, wanted, rng)
            running = (running - taken) * is_seen
            passed = np.array([0.0 - model.logsf(times) for model in models])
            steps.append((times, failed, taken))
        none = np.zeros((len(sizes), size, 0), np.int64)
        times, failed, taken = (
            (np.stack(x, -1) for x in zip(*steps, strict=True)) if steps else (none[0], none, none)
        )
        end = rules.end(times * 1.0)
        rows = zip(sizes.tolist(), failed, taken, strict=True)
        return [Batch(*_rows(n, np.minimum(times, end), own, gone, end)) for n, own, gone in rows]


def _removal(rules: Rules, i: int, times: Floats, running: Any, rng: Any) -> Integers:
    """The number to remove at failure `i`, if it comes at each of these times."""
    removal = rules.removal
    if i == rules.failures - 1:
        return np.zeros(len(times), np.int64)
    if isinstance(removal, ByClock):
        return np.where(times <= removal.times[i], removal.early[i], removal.late[i])
    if isinstance(removal, AtRandom):
        return np.asarray(rng.binomial(running - (rules.failures - 1 - i), removal.p))
    return np.full(len(times), removal.counts[i] if i < len(removal.counts) else 0)


def _at_random(running: Integers, wanted: Integers, rng: np.random.Generator) -> Integers:
    """How many of the units that are removed come from each sample."""
    taken, others = np.zeros_like(running), running.sum(axis=0)
    for k in range(len(running) if wanted.any() else 0):
        others = others - running[k]
        taken[k] = rng.hypergeometric(running[k], others, wanted)
        wanted = wanted - taken[k]
    return taken


def _rows(n: int, times: Floats, failed: Any, taken: Integers, end: Floats) -> Any:
    """One sample's failures, those removed at each of the test's, and those left at its end."""
    left = n - failed.sum(axis=-1, keepdims=True) - taken.sum(axis=-1, keepdims=True)
    some = np.flatnonzero(np.atleast_2d(taken).any(axis=0))
    leaving = np.append(times[..., some], end, axis=-1), np.append(taken[..., some], left, axis=-1)
    return failures_and_survivors(times, failed, *leaving)
