"""Clean installs, and the vector path beside the portable one."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import duration, print_table

HERE = Path(__file__).parent
FIT = (
    "from fits import *; data = censored(WEIBULL, 100_000); "
    "print(best_time(lambda: our_fit('weibull', *data), 0.5))"
)


def timed(*command, **options):
    start = time.perf_counter()
    output = subprocess.run(command, check=True, capture_output=True, **options).stdout
    return time.perf_counter() - start, output


def install(folder, portable):
    source, env = folder / "source", {**os.environ, "LIFEGEN_PORTABLE": portable}
    shutil.copytree(
        HERE.parent, source, ignore=shutil.ignore_patterns(".*", "build", "*.so", "*.egg-info")
    )
    timed(sys.executable, "-m", "venv", folder)
    return timed(folder / "bin" / "pip", "install", source, env=env)[0]


def main():
    with tempfile.TemporaryDirectory() as temporary:
        vector, scalar = Path(temporary, "vector"), Path(temporary, "scalar")
        rows = [["`pip install .` with its dependencies", duration(install(vector, "0"))]]
        install(scalar, "1")
        turns = [
            [
                float(timed(folder / "bin" / "python", "-c", FIT, cwd=HERE)[1])
                for folder in (vector, scalar)
            ]
            for _ in range(5)
        ]
        quick, plain = map(min, zip(*turns, strict=True))
        found = f"{duration(quick)}; portable {duration(plain)}, {plain / quick:.2f} times as long"
        rows.append(["Weibull fit, n = 100,000", found])
    print_table("Builds", ["work", "time"], rows)
