"""From Python, all that the commands do with files and signals."""

import os
import signal
import sys
import threading

import numpy as np
import pytest

import hpcqp
from tests.support import json_lines, run
from tests.survival.running import (
    ENDLESS,
    SHORT,
    WEAK,
    WEAK_OPTIONS,
    Job,
    assert_sound,
    checkpoints,
    results,
    saved,
)


def test_a_saved_result_comes_back_and_the_commands_read_it(tmp_path):
    result = hpcqp.solve(SHORT)
    for _ in range(2):
        result.save(tmp_path / "new" / "r.h5")
    loaded = hpcqp.load(str(tmp_path / "new" / "r.h5"))
    assert (loaded.history, loaded.bound) == (result.history, result.bound)
    assert np.array_equal(loaded.x, result.x) and hpcqp.verify(loaded, SHORT).valid
    assert SHORT.name in run("report", tmp_path).stdout


@pytest.mark.parametrize("name", ["p.h5", "p.LP", "p.mps", "p.in"])
def test_a_written_problem_replaces_the_file_and_reads_back(tmp_path, name):
    for problem in (ENDLESS, SHORT):
        hpcqp.write(problem, tmp_path / name)
    assert hpcqp.read(tmp_path / name).hash == SHORT.hash


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda to: hpcqp.write(SHORT, to / "p.xls"), "names no format"),
        (lambda to: hpcqp.write(SHORT, to / "p.lp.gz"), "names no format"),
        (lambda to: hpcqp.write(SHORT, to / "p", format="npz"), "format must be"),
        (lambda to: hpcqp.write(to, SHORT), "write needs a"),
        (lambda to: hpcqp.load(to / "gone.h5"), "No such file"),
        (lambda to: hpcqp.load(saved(to, SHORT)), "instance file, where result"),
        (lambda to: hpcqp.solve(SHORT).save(to), "not a regular file"),
        (lambda to: hpcqp.solve(SHORT, resume=True), "resume needs output"),
        (lambda to: hpcqp.solve(SHORT, output=3), "output must be a path"),
        (lambda to: hpcqp.solve(SHORT, output=saved(to, SHORT)), "not a folder"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, call, cause):
    with pytest.raises(hpcqp.InputError, match=cause):
        call(tmp_path)


def test_python_and_the_command_resume_each_other(tmp_path):
    out, settings = tmp_path / "out", {"resume": True, **WEAK_OPTIONS}
    first = hpcqp.solve(SHORT, output=out, node_limit=3, **settings)
    flags = ("--resume", "--json", "--node-limit", 4, "-o", out, *WEAK)
    (second,) = json_lines(run("solve", saved(tmp_path, SHORT), *flags))
    last = hpcqp.solve(SHORT, output=out, **settings)
    assert (first.nodes, second["nodes"], last.search_id) == (3, 7, first.search_id)
    assert last.status == "optimal" and not checkpoints(out)
    assert_sound(last)
    assert hpcqp.solve(SHORT, output=out, **settings).result_file == last.result_file


def test_the_log_is_shown_only_when_asked_for(capfd):
    hpcqp.solve(SHORT)
    assert capfd.readouterr() == ("", "")
    hpcqp.solve(SHORT, verbose=True)
    printed = capfd.readouterr()
    assert "Status     optimal" in printed.err and "Result" not in printed.err and not printed.out


def press_ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


def raise_interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize("interrupt", [press_ctrl_c, raise_interrupt])
@pytest.mark.parametrize("has_output", [False, True])
def test_ctrl_c_raises_and_loses_nothing(tmp_path, interrupt, has_output):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    settings = WEAK_OPTIONS | {"output": tmp_path if has_output else None}
    with pytest.raises(KeyboardInterrupt) as caught:
        hpcqp.solve(SHORT, callback=lambda row: row.nodes == 3 and interrupt(), **settings)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    so_far = caught.value.result
    assert (so_far.status, so_far.nodes, len(checkpoints(tmp_path))) == (
        "interrupted",
        3,
        has_output,
    )
    assert_sound(so_far)
    if has_output:
        assert hpcqp.solve(SHORT, resume=True, **settings).search_id == so_far.search_id


def test_term_ends_a_program_after_its_checkpoint(tmp_path):
    program = (
        "import hpcqp, sys; hpcqp.solve(hpcqp.read(sys.argv[1]), output=sys.argv[2], "
        "textbook=True, verbose=True); print('went on')"
    )
    out = tmp_path / "out"
    with Job(words=[sys.executable, "-c", program, saved(tmp_path, ENDLESS), out]) as job:
        job.wait_for(lambda: "Nodes" in job.log)
        job.process.terminate()
        assert "went on" not in job.finish(-signal.SIGTERM)
    assert len(checkpoints(out)) == 1 and results(out)[0].status == "interrupted"


def test_a_thread_can_solve_although_it_hears_no_signal(tmp_path):
    thread = threading.Thread(target=lambda: hpcqp.solve(SHORT, output=tmp_path))
    thread.start()
    thread.join()
    assert results(tmp_path)[0].status == "optimal"


def test_an_error_in_the_callback_loses_nothing(tmp_path):
    settings = WEAK_OPTIONS | {"output": tmp_path}
    with pytest.raises(ZeroDivisionError):
        hpcqp.solve(SHORT, callback=lambda row: 1 / (3 - row.nodes), **settings)
    seen = []
    hpcqp.solve(SHORT, resume=True, callback=lambda row: seen.append(row.nodes), **settings)
    assert seen[0] == 4


@pytest.mark.parametrize(
    "option", [{"time_limit": 10**400}, {"seed": 10**400}, {"relaxation": np.array(["diag"] * 2)}]
)
def test_an_outlandish_option_is_refused_by_name(option):
    with pytest.raises(hpcqp.InputError, match=next(iter(option))):
        hpcqp.solve(SHORT, **option)
