"""Who runs the chunks."""

import subprocess
import sys
import threading

import joblib
import pytest

from lifegen.support.parallel import run_chunks


@pytest.mark.parametrize(
    "config", [{}, {"prefer": "threads"}, {"require": "sharedmem"}, {"backend": "threading"}]
)
def test_joblibs_configured_n_jobs_is_honoured(config):
    meeting = threading.Barrier(2, timeout=20)  # which one thread alone could never pass
    with joblib.parallel_config(n_jobs=2, **config):
        assert sorted(run_chunks(meeting.wait, [(), ()], 2)) == [0, 1]


def test_one_thread_by_default_or_when_asked_for():
    here = [threading.get_ident()] * 3
    assert list(run_chunks(threading.get_ident, [()] * 3, 3)) == here
    with joblib.parallel_config(n_jobs=2):
        assert list(run_chunks(threading.get_ident, [()] * 3, 3, n_jobs=1)) == here


def test_workers_have_room_though_new_threads_get_musls_small_stack():
    code = (
        "import threading, lifegen as lg\n"
        "threading.stack_size(128 * 1024)\n"
        "lg.study(lg.gamma(2, 5), lg.TypeII(12, 8), size=70_000, seed=1, n_jobs=2)\n"
        "print(threading.stack_size())"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"131072"
