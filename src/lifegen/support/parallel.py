"""Run independent chunks of work, in order, on threads or on whichever joblib backend is active."""

from __future__ import annotations

import contextlib
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from .arguments import whole
from .errors import DataError

T = TypeVar("T")
Seed = int | np.random.Generator | np.random.SeedSequence | None
_STACK = 8 * 2**20
_STACK_SETTING = threading.RLock()  # that belongs to the whole process


def generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise DataError(
            f"seed is {seed!r:.60}. Give a whole number, 0 or more, or a numpy.random.Generator."
        ) from None


def chunk_seeds(seed: Seed) -> Callable[[int], np.random.SeedSequence]:
    """A seed for each chunk that depends on its number alone, and so not on who runs it."""
    entropy = generator(seed).integers(2**63, size=2).tolist()
    return lambda chunk: np.random.SeedSequence(entropy, spawn_key=(chunk,))


def streams(seed: Seed, count: int) -> list[np.random.Generator]:
    """Independent generators. Unlike NumPy's `spawn`, one SeedSequence always gives the same."""
    return list(map(np.random.default_rng, map(chunk_seeds(seed), range(count))))


def is_serial(n_jobs: int | None) -> bool:
    """Whether the work is sure to run in the calling thread."""
    return n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules)


def run_chunks(
    work: Callable[..., T],
    arguments: Iterable[tuple[Any, ...]],
    count: int,
    n_jobs: int | None = None,
    progress: bool | None = None,
    label: str = "",
) -> Iterator[T]:
    """`work(*each)` for `count` tuples of arguments. Only a few results are held at a time.

    `n_jobs` is joblib's: -1 is every core, and None is 1 unless `joblib.parallel_config` says
    otherwise. For a backend with processes, `work` and its arguments must pickle.
    """
    if n_jobs is not None and whole("n_jobs", n_jobs, least=-(2**31)) == 0:
        raise DataError("n_jobs is 0. Give a number of workers, or -1 for every core.")
    results: Iterator[T]
    if count <= 1 or is_serial(n_jobs):
        results = (work(*each) for each in arguments)
    else:
        results = _in_parallel(work, arguments, n_jobs)
    return with_progress(results, count, progress, label, "chunk")


def with_progress(
    steps: Iterable[T], count: int, progress: bool | None, label: str, unit: str
) -> Iterator[T]:
    """The same steps. A bar shows after a second if `progress` is true, or None on a terminal."""
    if progress is None:
        progress = sys.stderr is not None and sys.stderr.isatty()
    if not (progress and count > 1):
        return iter(steps)
    from tqdm import tqdm

    shown: Iterable[T] = tqdm(steps, label, count, leave=False, delay=1, unit=unit)
    return iter(shown)


@contextlib.contextmanager
def _roomy_stacks() -> Iterator[None]:
    """The core keeps its blocks on the stack, and musl gives a new thread only 128 kB of that."""
    with _STACK_SETTING:
        before = threading.stack_size()  # which also resets it
        threading.stack_size(max(before, _STACK))
        try:
            yield
        finally:
            threading.stack_size(before)


def _in_parallel(
    work: Callable[..., T], arguments: Iterable[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[T]:
    from itertools import islice

    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    if n_jobs is None:  # asked to prefer threads, joblib forgets the n_jobs that was configured
        n_jobs = get_active_backend(prefer=None, require=None)[1]
    # In rounds, because not every backend can hand over results as they come.
    remaining = iter(arguments)
    with Parallel(n_jobs=n_jobs, prefer="threads") as pool:
        with _roomy_stacks():
            pool([delayed(int)()])  # which starts its threads
        while tasks := [delayed(work)(*each) for each in islice(remaining, 256)]:
            yield from pool(tasks)
