import collections
import os
from pathlib import Path

import pytest

# Each worker has one core; BLAS threads would only wait for each other. Set before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
ROOT = Path(__file__).parents[1]

# Users' specs are built once for all test processes, and kept between runs.
os.environ.setdefault("LIFEGEN_CACHE", str(ROOT / "build" / "test-cache"))
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Two in three of a wide test's cases count as slow."""
    seen = collections.Counter()
    for item in items:
        if item.get_closest_marker("wide") and not item.get_closest_marker("slow"):
            if seen[item.function] % 3:
                item.add_marker("slow")
            seen[item.function] += 1


@pytest.fixture
def cli(capsys):
    """Run the command line; give its exit status, output and error output."""
    from lifegen.cli import main

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return status, captured.out, captured.err

    return run
