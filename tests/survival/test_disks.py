"""Folders that cannot be written, and disks that fill up."""

import os
import subprocess
import sys
from contextlib import suppress

import pytest

from hpcqp.store.checkpoints import read_checkpoint, write_checkpoint
from hpcqp.store.files import opened
from hpcqp.store.seal import is_intact
from hpcqp.support.atomic import remove_abandoned, replacing
from hpcqp.support.errors import HpcqpError, InputError
from tests.support import command_line
from tests.survival.running import (
    EASY,
    SHORT,
    WEAK,
    assert_sound,
    checkpoints,
    optimum,
    results,
    saved,
    temporaries,
)

PAGE = 4096


def fill(disk, leaving):
    filler = disk / "filler"
    with suppress(OSError):
        filler.write_bytes(bytes(2**21))
    os.truncate(filler, filler.stat().st_size - leaving)
    return filler


@pytest.mark.parametrize("obstacle", ["results", "results/checkpoints"])
def test_a_file_in_a_folders_place_is_found_before_solving(solve, tmp_path, obstacle):
    (tmp_path / obstacle).parent.mkdir(exist_ok=True)
    (tmp_path / obstacle).write_text("mine")
    (line,) = solve(EASY, status=2).log.splitlines()
    assert line.endswith(f"{obstacle} is not a folder")


def test_a_read_only_or_full_disk_is_found_before_solving(solve, private_disk):
    (line,) = solve(EASY, folder=private_disk("ro"), status=2).log.splitlines()
    assert line.startswith("error: cannot write in") and "Read-only" in line
    disk = private_disk("size=1m")
    fill(disk, leaving=0)
    (line,) = solve(EASY, folder=disk, status=1).log.splitlines()
    assert "No space left" in line


@pytest.mark.parametrize("limit", [("--node-limit", 3), ()], ids=["stopped", "solved"])
def test_a_full_disk_keeps_the_checkpoint_and_shows_the_answer(solve, private_disk, limit):
    disk = private_disk("size=1m")
    solve(SHORT, "--node-limit", 3, folder=disk)
    (path,) = checkpoints(disk)
    content, filler = path.read_bytes(), fill(disk, leaving=2 * PAGE)

    flags = ("--resume", "--checkpoint-every", 0, "--quiet", *limit)
    failed = solve(SHORT, EASY, *flags, folder=disk, status=1)
    assert failed.log.count("the search goes on") == 1
    assert all("No space left" in line for line in failed.log.splitlines())
    (answer,) = failed.runs  # and the next instance was not started
    assert answer["result_file"] is None and answer["bound"] >= optimum(SHORT)
    assert answer["status"] == ("node_limit" if limit else "optimal")
    assert path.read_bytes() == content and not temporaries(disk)

    filler.unlink()
    solve(SHORT, "--resume", folder=disk)
    first, last = results(disk)
    assert (last.status, last.search_id) == ("optimal", first.search_id)
    assert_sound(last)


def test_the_disk_can_fill_at_any_byte_of_a_checkpoint(solve, out, private_disk):
    solve(SHORT, "--node-limit", 5)
    snapshot, disk = read_checkpoint(*checkpoints(out)), private_disk("size=1m")
    path = disk / "checkpoint.h5"
    write_checkpoint(path, snapshot)
    for room in range(0, path.stat().st_size - 2 * PAGE, PAGE):
        fill(disk, leaving=room)
        with pytest.raises(HpcqpError, match="No space left"):
            write_checkpoint(path, snapshot)
        assert is_intact(path) and not temporaries(disk)


def test_a_log_that_cannot_be_written_does_not_end_the_search(out, tmp_path):
    words = command_line("solve", saved(tmp_path, SHORT), *WEAK, "-o", out, "--json")
    with open("/dev/full", "w") as full:
        assert subprocess.run(words, stdout=full, stderr=full).returncode != 0
    (result,) = results(out)
    assert result.status == "optimal"


def test_only_abandoned_temporary_files_are_removed(tmp_path):
    dying = "import os, pathlib, sys; from hpcqp.support.atomic import replacing\n"
    dying += "with replacing(pathlib.Path(sys.argv[1])): os._exit(0)"
    subprocess.run([sys.executable, "-c", dying, tmp_path / "a"], check=True)
    assert len(temporaries(tmp_path)) == 1
    old, recent = (tmp_path / f".hpcqp-abc-999999999-{i}.tmp" for i in (1, 2))  # another host's
    users = tmp_path / ".notes.tmp"
    for path in (old, recent, users):
        path.touch()
    for path in (old, users):
        os.utime(path, (0, 0))
    with replacing(tmp_path / "b") as live:
        remove_abandoned(tmp_path)
        assert set(temporaries(tmp_path)) == {live, recent, users}


def test_a_pipe_is_refused_rather_than_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe.h5")
    with pytest.raises(InputError, match="not a regular file"), opened(tmp_path / "pipe.h5"):
        pass
