"""What --resume skips, carries on, starts afresh and refuses."""

import dataclasses
import json
import os
from pathlib import Path

import h5py
import pytest

from hpcqp.model.generator import random_instance
from hpcqp.store.checkpoints import read_checkpoint, read_stage, write_checkpoint
from hpcqp.store.results import read_result
from hpcqp.store.seal import seal
from tests.support import run
from tests.survival.running import EASY, ENDLESS, SHORT, assert_sound, checkpoints, results

NAMESAKE = dataclasses.replace(random_instance(12, 75, 2), name=SHORT.name)


def flip_a_bit(path, share=0.5):
    content = bytearray(Path(path).read_bytes())
    content[int(share * (len(content) - 1))] ^= 1
    Path(path).write_bytes(content)


DAMAGES = {
    "empty": lambda path: os.truncate(path, 0),
    "half": lambda path: os.truncate(path, os.path.getsize(path) // 2),
    "first-bit": lambda path: flip_a_bit(path, 0),
    "middle-bit": flip_a_bit,
    "late-bit": lambda path: flip_a_bit(path, 0.99),
}


def as_if_killed(out, **limits):
    """Make the checkpoint of a run that a limit stopped one of a run still going."""
    (path,) = checkpoints(out)
    snapshot = read_checkpoint(path)
    stage = snapshot.stage
    stage = dataclasses.replace(stage, status="running", limits=stage.limits._replace(**limits))
    write_checkpoint(path, dataclasses.replace(snapshot, stage=stage))
    for result in out.glob("*.h5"):
        result.unlink()


def test_the_stages_of_a_search_add_up_and_are_reported_once(solve, out):
    assert [solve(SHORT, "--resume", "--node-limit", 3).run["nodes"] for _ in "ab"] == [3, 6]
    assert len(checkpoints(out)) == 1
    solve(SHORT, "--resume")
    first, second, last = stages = results(out)
    assert [stage.status for stage in stages] == ["node_limit", "node_limit", "optimal"]
    assert len({stage.search_id for stage in stages}) == 1
    assert last.history[:6] == second.history and second.history[:3] == first.history
    assert first.seconds <= last.history[3].seconds and second.seconds <= last.history[6].seconds
    assert not checkpoints(out)
    for stage in stages:
        assert_sound(stage)
    run("verify", last.result_file)
    (reported,) = json.loads(run("report", out, "--format", "json").stdout)
    assert reported["nodes"] == last.nodes


def test_a_solved_instance_is_skipped_and_still_printed(solve, out):
    first = solve(EASY).run
    assert solve(EASY, "--resume").run == first
    renamed = solve(dataclasses.replace(EASY, name="other"), "--resume", "--rel-gap", 0.1).run
    assert renamed == first | {"instance": "other"} and len(results(out)) == 1
    assert solve(EASY).run["result_file"] != first["result_file"]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (["--rel-gap", 0.5], []),
        (["--no-proof"], []),
        ([], ["--branching", "auto"]),
        ([], ["--seed", 1]),
        ([], ["--sense", "min"]),
        (["--tag", "p4"], ["--tag", "p8"]),
        (["--tag", "p4"], []),
    ],
)
def test_a_result_that_does_not_answer_this_command_is_not_skipped(solve, out, before, after):
    first, second = solve(SHORT, *before).run, solve(SHORT, "--resume", *after).run
    assert second["result_file"] != first["result_file"] and second["gap"] <= 1e-4
    assert solve(SHORT, "--resume", *after).run == second


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_result_is_solved_again(solve, damage):
    path = solve(EASY).run["result_file"]
    DAMAGES[damage](path)
    again = solve(EASY, "--resume")
    assert f"warning: {path}" in again.log and "does not count" in again.log
    assert_sound(read_result(again.run["result_file"]))


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_checkpoint_is_set_aside(solve, out, damage):
    solve(SHORT, "--node-limit", 3)
    (path,) = checkpoints(out)
    DAMAGES[damage](path)
    again = solve(SHORT, "--resume", "--node-limit", 2, "--quiet")
    assert again.log.startswith(f"warning: {path}: damaged") and again.run["nodes"] == 2
    assert path.with_suffix(".damaged").exists() and not path.exists()


def test_a_checkpoint_of_a_newer_format_is_refused_and_kept(solve, out):
    solve(SHORT, "--node-limit", 3)
    (path,) = checkpoints(out)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] += 1
    seal(path)
    assert "upgrade hpcqp" in solve(SHORT, "--resume", status=2).log
    assert checkpoints(out) == [path]


@pytest.mark.parametrize("changed", [[NAMESAKE], [SHORT, "--sense", "min"]], ids=["data", "sense"])
def test_a_checkpoint_of_other_data_is_refused_and_the_batch_goes_on(solve, out, changed):
    solve(SHORT, "--node-limit", 3)
    (path,) = checkpoints(out)
    content = path.read_bytes()
    refused = solve(*changed, EASY, "--resume", status=2)
    assert f"error: {SHORT.name}: {path} is a checkpoint of other data" in refused.log
    assert [each["instance"] for each in refused.runs] == [EASY.name]
    assert path.read_bytes() == content


def test_a_checkpoint_under_another_problems_file_name_is_refused(solve, out):
    solve(SHORT, "--node-limit", 3)
    (path,) = checkpoints(out)
    path.rename(str(path).replace(SHORT.hash[:16], NAMESAKE.hash[:16]))
    assert "other data" in solve(NAMESAKE, "--resume", status=2).log


def test_namesakes_that_each_have_their_own_files_both_carry_on(solve):
    solve(SHORT, "--node-limit", 1)
    solve(NAMESAKE, "--node-limit", 2)
    assert solve(NAMESAKE, "--resume").run["status"] == "optimal"
    assert "done earlier" in solve(NAMESAKE, "--resume").log
    assert solve(SHORT, "--resume", "--node-limit", 1).run["nodes"] == 2


def test_a_namesake_that_the_batch_had_not_reached_is_started(solve):
    solve(SHORT, "--node-limit", 1)
    both = solve(NAMESAKE, SHORT, "--resume", "--node-limit", 1)
    assert sorted(each["nodes"] for each in both.runs) == [1, 2]


@pytest.mark.parametrize(
    ("before", "after", "note"),
    [
        (["--no-proof"], ["--resume"], "made with --no-proof"),
        ([], ["--resume", "--relaxation", "triangle"], "made with --relaxation diag"),
        ([], ["--resume", "--seed", 5], "made with --seed 0"),
        ([], [], "--resume would use its checkpoint"),
        (["--tag", "p4"], ["--resume"], ""),
    ],
)
def test_a_checkpoint_of_another_search_is_left_alone(solve, out, before, after, note):
    solve(SHORT, "--node-limit", 3, *before)
    (path,) = checkpoints(out)
    other = solve(SHORT, "--node-limit", 1, *after)
    result = read_result(other.run["result_file"])
    assert note in other.log and result.nodes == 1
    assert result.search_id != read_stage(path).search_id
    assert_sound(result)


def test_gaps_can_change_and_the_proof_can_be_dropped(solve, out):
    solve(SHORT, "--node-limit", 3)
    loose = solve(SHORT, "--resume", "--abs-gap", 1e6, "--no-proof").run
    assert (loose["status"], loose["nodes"]) == ("optimal", 3)


def test_the_furthest_checkpoint_is_chosen_and_the_others_stay(solve, out):
    for nodes in (2, 5, 3):
        solve(SHORT, "--node-limit", nodes)
    assert solve(SHORT, "--resume", "--node-limit", 1).run["nodes"] == 6
    assert sorted(read_stage(path).nodes for path in checkpoints(out)) == [2, 3, 6]


def test_a_kill_before_the_checkpoint_was_removed_leaves_no_litter(solve, out):
    solve(SHORT, "--node-limit", 3)
    (path,) = checkpoints(out)
    content = path.read_bytes()
    solved = solve(SHORT, "--resume").run
    path.write_bytes(content)
    assert solve(SHORT, "--resume").run == solved and not checkpoints(out)


@pytest.mark.parametrize("limit", [("--node-limit", 2), ("--time-limit", 0.2)])
def test_a_used_up_limit_counts_as_finished_with_keep_limits(solve, out, limit):
    first = solve(ENDLESS, *limit).run
    assert solve(ENDLESS, "--resume", "--keep-limits", *limit).run == first

    os.unlink(first["result_file"])  # as if it was killed between checkpoint and result
    again = solve(ENDLESS, "--keep-limits", *limit).run
    assert (again["status"], again["nodes"]) == (first["status"], first["nodes"])

    more = solve(ENDLESS, "--keep-limits", "--node-limit", 3).run
    assert more["nodes"] == first["nodes"] + 3


def test_resume_gives_a_fresh_allowance_of_time(solve, out):
    first = solve(ENDLESS, "--time-limit", 0.3).run
    solve(ENDLESS, "--time-limit", 0.3, "--resume")
    stage = read_stage(*checkpoints(out))
    assert stage.status == "time_limit" and stage.seconds > first["seconds"] + 0.1


def test_a_killed_run_keeps_what_was_left_of_its_limits(solve, out):
    solve(ENDLESS, "--node-limit", 4)
    as_if_killed(out, last_node=6)
    assert solve(ENDLESS, "--resume", "--node-limit", 4).run["nodes"] == 6

    solve(ENDLESS, "--resume", "--node-limit", 1, "--time-limit", 1000)
    as_if_killed(out, last_second=0)
    spent = solve(ENDLESS, "--resume", "--time-limit", 1000).run
    assert (spent["status"], spent["nodes"]) == ("time_limit", 7)


@pytest.mark.parametrize("flags", [[], ["--resume"]])
def test_an_instance_too_large_for_the_relaxation_does_not_end_the_batch(solve, flags):
    method = ("--relaxation", "full", "--sdp-solver", "picos", "--time-limit", 5)
    done = solve(random_instance(1000, 100, 1), EASY, *method, *flags, status=2)
    assert done.log.count("error:") == 1 and [each["instance"] for each in done.runs] == [EASY.name]


@pytest.mark.parametrize(
    "flag", [("--checkpoint-every", "-1"), ("--checkpoint-every", "nan"), ("--tag", "a/b")]
)
def test_bad_values_are_refused(solve, out, flag):
    assert solve(EASY, *flag, status=2).log.startswith(f"error: {flag[0]}") and not out.exists()
