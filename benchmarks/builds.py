"""Clean installs by gcc, by zig's clang and as plain C, and batches under each."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import best_time, duration, print_table, significant

HERE = Path(__file__).parent
BUILDS = {
    "gcc": {"CC": "gcc"},
    "clang, from `ziglang`": {"CC": f"{sys.executable} -m ziglang cc"},
    "gcc, plain C": {"CC": "gcc", "LIFEGEN_PORTABLE": "1"},
}
OWN = {
    "1 - exp(a*(1 - exp(x**b)))": (0.5, 0.8),
    "1 - (1 + x/b)**(-a)": (2, 3),
    "gammainc(a, x/b)": (2, 3),
    "2*atan((x/b)**a)/pi": (2, 3),
    "(1 + (x/c)**(-a))**(-b)": (3, 0.8, 2),
}


def batch_times():
    """Of each built-in family and each spec, for three seeds."""
    import lifegen as lg

    built_in = [lg.weibull(1.5, 100), lg.lognormal(1, 1), lg.gamma(2, 3), lg.loglogistic(2, 3)]
    built_in += [lg.burr12(2, 1.5, 3), lg.exponentiated_weibull(1.5, 2, 2)]
    own = []
    for cdf, theta in OWN.items():
        ranges = dict.fromkeys("abc"[: len(theta)], "positive")
        own.append(lg.define("own", cdf=cdf, support=["0", "inf"], parameters=ranges)(*theta))

    def timed(model, seed):
        is_small = len(model.params) < 3
        scheme = lg.TypeII(20, 14) if is_small else lg.TypeII(100, 80)
        times = lg.simulate(model, scheme, 8192 if is_small else 256, seed)
        return best_time(lambda: lg.fit_many(model.family, scheme, times), 0.1)

    return [[timed(m, seed) for m in models for seed in range(3)] for models in (built_in, own)]


def install(folder, env):
    source = folder / "source"
    skipped = shutil.ignore_patterns(".*", "build", "*.so", "*.egg-info")
    shutil.copytree(HERE.parent, source, ignore=skipped)
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    start = time.perf_counter()
    subprocess.run([folder / "bin" / "pip", "install", "--quiet", source], env=env, check=True)
    return time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as temporary:
        folders = {name: Path(temporary, str(place)) for place, name in enumerate(BUILDS)}
        envs = {name: os.environ | {"LIFEGEN_CACHE": temporary} | BUILDS[name] for name in BUILDS}
        installs = {name: install(folders[name], envs[name]) for name in BUILDS}
        turns = {name: [] for name in BUILDS}
        for _ in range(3):
            for name, folder in folders.items():
                command = [folder / "bin" / "python", __file__]
                turns[name].append(json.loads(subprocess.check_output(command, env=envs[name])))
    best = {
        name: [list(map(min, *kind)) for kind in zip(*found, strict=True)]
        for name, found in turns.items()
    }
    rows = []
    for name, kinds in best.items():
        rows.append([name, duration(installs[name])])
        for own, usual in zip(kinds, best["gcc"], strict=True):
            ratios = [one / other for one, other in zip(own, usual, strict=True)]
            rows[-1] += map(significant, (statistics.median(ratios), max(ratios)))
    header = ["compiler", "`pip install .`", "built in: median", "worst", "specs: median", "worst"]
    print_table("Builds", header, rows)


if __name__ == "__main__":
    print(json.dumps(batch_times()))
