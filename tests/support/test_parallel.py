"""Who runs the chunks."""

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
