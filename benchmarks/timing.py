"""Timing and table printing for the benchmarks."""

import math
import time


def best_time(work, budget=1.0, least=3):
    """Seconds for one call: the best mean over short batches, within about `budget` seconds."""
    start = time.perf_counter()
    work()
    first = time.perf_counter() - start
    if first > 10 * budget:
        return first
    best, calls, batches = math.inf, 1, 0
    while batches < least or time.perf_counter() - start < budget:
        before = time.perf_counter()
        for _ in range(calls):
            work()
        best = min(best, (time.perf_counter() - before) / calls)
        calls, batches = max(1, int(0.02 / best)), batches + 1
    return best


def best_times(works, rounds=4, budget=0.25):
    """The same for a dict of rivals, which take turns so that a busy spell hits them alike."""
    turns = [{name: best_time(work, budget) for name, work in works.items()} for _ in range(rounds)]
    return {name: min(turn[name] for turn in turns) for name in works}


def duration(seconds):
    units = {1: "s", 1e-3: "ms", 1e-6: "µs"}
    size, unit = next((pair for pair in units.items() if seconds >= pair[0]), (1e-9, "ns"))
    return f"{significant(seconds / size)} {unit}"


def significant(value):
    return f"{float(f'{value:.3g}'):,.10g}"


def print_table(title, header, rows):
    """In Markdown, ready for docs/performance.md."""
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)
