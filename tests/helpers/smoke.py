"""Try an installed lifegen, as cibuildwheel does for each wheel: `python smoke.py`.

It runs the README's commands and its example, and holds a few results to values from outside.
"""

import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def run_the_readme():
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    for line in re.findall(r"^lifegen (.*)", text, re.MULTILINE):
        command = [sys.executable, "-m", "lifegen", *shlex.split(line, comments=True)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    for code in re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        exec(code, {})


def check_the_numbers():
    from scipy import stats

    import lifegen as lg

    fit = lg.fit("weibull", "examples/data/fans.csv")  # as by R's survreg
    assert math.isclose(fit.params["shape"], 1.058446, rel_tol=1e-6)
    spec = {"support": ["0", "inf"], "parameters": {"a": "positive", "s": "positive"}}
    pairs = [
        (lg.define("own_gamma", cdf="gammainc(a, x/s)", **spec)(2.5, 3), stats.gamma(2.5, scale=3)),
        (lg.lognormal(1, 0.7), stats.lognorm(0.7, scale=math.e)),
        (lg.burr12(2, 1.5, 3), stats.burr12(2, 1.5, scale=3)),
    ]
    times = [0.01 * 1.25**k for k in range(40)]
    for ours, theirs in pairs:
        for name in ("logpdf", "logsf", "logcdf"):
            found, wanted = (getattr(each, name)(times) for each in (ours, theirs))
            assert (abs(found - wanted) < 1e-10 * (1 + abs(wanted))).all(), (ours, name)
    threading.stack_size(128 * 1024)  # as under musl
    test = pairs[0][0], lg.TypeII(12, 8)
    one, two = (lg.study(*test, size=40_000, seed=1, n_jobs=n).bias for n in (1, 2))
    assert json.dumps(one) == json.dumps(two)
    assert lg.demonstration(None, 0.9, 1000).units == 29


def main():
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        shutil.copytree(ROOT / "examples", Path(folder, "examples"))
        os.environ.update(LIFEGEN_CACHE=str(Path(folder, "cache")), MPLBACKEND="Agg")
        os.chdir(folder)
        run_the_readme()
        check_the_numbers()
        os.chdir(ROOT)
    print("lifegen works here.")


if __name__ == "__main__":
    main()
