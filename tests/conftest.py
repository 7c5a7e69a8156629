import os
from pathlib import Path

import pytest

# Each worker has one core; BLAS threads would only wait for each other. Set before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
ROOT = Path(__file__).parents[1]

# Users' specs are built once for all test processes, and kept between runs.
os.environ.setdefault("LIFEGEN_CACHE", str(ROOT / "build" / "test-cache"))
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture
def cli(capsys):
    """Run the command line; give its exit status, output and error output."""
    from lifegen.cli import main

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return status, captured.out, captured.err

    return run
