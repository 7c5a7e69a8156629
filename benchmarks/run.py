"""Print the tables of docs/performance.md: all of them, or the parts that are named."""

import importlib
import os
import platform
import sys
from pathlib import Path

PARTS = (
    *("fits", "own_families", "flexible", "batches", "studies", "intervals", "posteriors"),
    *("regressions", "several", "field", "plans", "large_plans", "files", "formulas"),
    *("scale", "builds"),
)

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
os.environ["MPLBACKEND"] = "Agg"

about = Path("/proc/cpuinfo").read_text().splitlines() if sys.platform == "linux" else []
names = [line.partition(": ")[2] for line in about if line.startswith("model name")]
processor = names[0] if names else platform.machine()
print(f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}")
for part in sys.argv[1:] or PARTS:
    importlib.import_module(part).main()
