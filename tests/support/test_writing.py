"""Saving respects what is already at the path."""

import json
import os
import stat
import subprocess
import sys

import pytest

import lifegen as lg
from lifegen.support.files import write_whole

SAVE = "import lifegen as lg; print('before'); lg.save(lg.TypeII(5, 3), {!r}); print('after')"


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664, 0o755])
def test_a_file_keeps_its_mode_through_a_link_too(tmp_path, mode):
    path, link = tmp_path / "fit.json", tmp_path / "link.json"
    path.write_text("old")
    path.chmod(mode)
    link.symlink_to(path)
    lg.save(lg.TypeII(5, 3), link)
    assert (stat.S_IMODE(path.stat().st_mode), link.is_symlink()) == (mode, True)
    assert lg.load(path) == lg.TypeII(5, 3)
    assert len(list(tmp_path.iterdir())) == 2


def test_a_new_file_follows_the_umask(tmp_path):
    before = os.umask(0o027)
    try:
        write_whole(tmp_path / "new", b"x")
    finally:
        os.umask(before)
    assert stat.S_IMODE((tmp_path / "new").stat().st_mode) == 0o640


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can write over another's file")
def test_a_file_keeps_its_owner(tmp_path):
    path = tmp_path / "theirs"
    path.write_text("old")
    os.chown(path, 1234, 4321)
    write_whole(path, b"new")
    assert (path.stat().st_uid, path.stat().st_gid, path.read_text()) == (1234, 4321, "new")


def test_a_read_only_file_is_refused(tmp_path):
    path = tmp_path / "kept.json"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(lg.DataError, match=r"kept\.json: is read-only"):
        lg.save(lg.TypeII(5, 3), path)
    assert (path.read_text(), len(list(tmp_path.iterdir()))) == ("old", 1)


def test_a_replaced_file_stays_whole_for_whoever_has_it_open(tmp_path):
    path = tmp_path / "module.so"
    path.write_bytes(b"old")
    with path.open("rb") as loaded:
        write_whole(path, b"new")
        assert (loaded.read(), path.read_bytes()) == (b"old", b"new")


def test_saving_to_a_piped_standard_output():
    lines = subprocess.check_output([sys.executable, "-c", SAVE.format("/dev/stdout")]).splitlines()
    assert (lines[0], json.loads(lines[1])["type"], lines[2]) == (b"before", "TypeII", b"after")


def test_saving_to_a_standard_output_that_is_appended_to_a_file(tmp_path):
    log = tmp_path / "log"
    log.write_text("earlier\n")
    with log.open("a") as file:
        subprocess.run([sys.executable, "-c", SAVE.format("/dev/fd/1")], stdout=file, check=True)
    first, second, saved, last = log.read_text().splitlines()
    assert (first, second, json.loads(saved)["n"], last) == ("earlier", "before", 5, "after")


def test_a_named_pipe_is_written_in_place(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_whole(tmp_path / "pipe", b"through")
    assert os.read(reader, 100) == b"through"
    os.close(reader)
