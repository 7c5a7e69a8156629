"""Reading and fitting a CSV of a million rows, beside pandas.read_csv alone."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import lifegen as lg
from timing import duration, print_table, significant

ROWS = 10**6
# The peak of resident memory, in a process that has already read and fitted a small table.
MEMORY = """
import io, re, sys, lifegen as lg
def status(key):
    return 1024 * int(re.search(key + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
lg.fit("weibull", io.StringIO("time\\n1\\n2\\n4"))
before = status("VmRSS")
lg.fit("weibull", sys.argv[1])
print(status("VmHWM") - before)
"""


def tables():
    """Each file's name and lines, and the options that pandas needs for it."""
    rng = np.random.default_rng(1)
    lives, survived = 1 + 100 * rng.weibull(2, ROWS), rng.random(ROWS) < 0.3
    units = list(zip(lives.tolist(), survived.tolist(), strict=True))
    yield "time and status", "time,status", (f"{t:.4f},{'FS'[s]}" for t, s in units), {}
    yield "17 digits", "time,failed", (f"{t!r},{1 - s}" for t, s in units), {}
    lines = (f'SN{i:07};{t:.2f};{"FS"[s]};"rig {i % 7}"' for i, (t, s) in enumerate(units))
    lines = (line.replace(".", ",") for line in lines)
    yield "labels, decimal commas", "Serial;Hours;Status;Note", lines, {"sep": ";", "decimal": ","}


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(path, options):
    works = lambda: lg.fit("weibull", path), lambda: pd.read_csv(path, **options)
    ours, theirs = np.min([list(map(seconds, works)) for _ in range(3)], axis=0)
    memory = ""
    if sys.platform == "linux":
        grown = int(subprocess.check_output([sys.executable, "-c", MEMORY, path]))
        memory = significant(grown / path.stat().st_size)
    return [duration(ours), duration(theirs), significant(ours / theirs), memory]


def main():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lives.csv")
        for name, header, lines, options in tables():
            path.write_text("\n".join([header, *lines, ""]))
            rows.append([name, *compare(path, options)])
    header = ["file", "read and fit", "pandas.read_csv", "ratio", "memory / file"]
    print_table("A CSV of a million rows", header, rows)


if __name__ == "__main__":
    main()
