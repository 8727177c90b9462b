"""Trees that leave memory as they close: their blocks, their checkpoints, and checking them."""

import json
import os
import random
import shutil
import signal
import sys
import time
from contextlib import suppress
from dataclasses import replace

import h5py
import numpy as np
import pytest

import hpcqp
from hpcqp import verify
from hpcqp.model.environment import current_environment
from hpcqp.model.proof_blocks import PREFIX, packed, unpacked
from hpcqp.model.proof_record import ARRAYS, Rule
from hpcqp.model.result import Progress
from hpcqp.parallel.allocation import memory_limit
from hpcqp.proof.exact import Objective
from hpcqp.proof.parts import findings_of
from hpcqp.proof.reader import Turns
from hpcqp.search import room, state
from hpcqp.search.history import History
from hpcqp.store import proofs
from hpcqp.store.checkpoints import read_checkpoint
from hpcqp.store.spool import DiskSpool
from tests.rows.problems import knapsack
from tests.searches import MemorySpool, advance, new_search, subtree_of
from tests.support import BIN, branching_problem, run
from tests.survival.running import (
    LONG,
    SHORT,
    WEAK,
    WEAK_OPTIONS,
    Job,
    assert_sound,
    checkpoints,
    results,
    saved,
)

# The real command, with the sizes at which it changes its ways brought down to those of a test.
EAGER = """
from hpcqp.cli.main import main
from hpcqp.runs import verifying
from hpcqp.search import room, state, storing
state.NODES_IN_MEMORY = state.USUAL_BYTES_A_RANK = verifying.SHARED_FROM_BYTES = 0
state.USUAL_BYTES, storing._FEWEST_NODES = 10**5, 3
main()
"""


def eagerly(*arguments, ranks=1):
    return Job(words=[BIN / "mpiexec", "-n", ranks, sys.executable, "-c", EAGER, *arguments])


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setattr(state, "NODES_IN_MEMORY", 0)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(state, "NODES_IN_MEMORY", 0)
        folder = tmp_path_factory.mktemp("stored")
        result = hpcqp.solve(LONG, output=folder, **WEAK_OPTIONS)
    assert [path.name for path in folder.rglob("*") if path.is_file()] == [
        result.result_file.rpartition("/")[2]
    ]
    return result


@pytest.mark.parametrize("problem", [branching_problem(), knapsack(22, 3)], ids=["cuts", "rows"])
def test_a_block_holds_its_proof_but_for_the_order_of_cuts(problem):
    def cuts(proof):
        leaves = np.repeat(np.arange(len(proof.cut_counts)), proof.cut_counts)
        rows = (sorted(filter(None, cut), key=abs) for cut in proof.cuts.tolist())
        rows = ([entry if cut[0] > 0 else -entry for entry in cut] for cut in rows)
        return sorted(zip(leaves, rows, proof.multipliers, strict=True))

    proof = hpcqp.solve(problem).proof
    again = unpacked(packed(proof)[PREFIX.size :])
    assert cuts(again) == cuts(proof) != []
    for name in set(ARRAYS) - {"cuts", "multipliers"}:
        before, after = getattr(proof, name), getattr(again, name)
        assert before.size == after.size and (not before.size or np.array_equal(before, after))


@pytest.mark.parametrize("budget", [1, 5, 10**6])
@pytest.mark.parametrize(
    ("problem", "options"), [(SHORT, WEAK_OPTIONS), (knapsack(30, 3), {})], ids=["box", "rows"]
)
def test_stored_leaves_prove_what_those_in_memory_do(at_once, problem, options, budget):
    kept, stored = (new_search(problem, budget=budget, **options) for _ in range(2))
    stored.spool = MemorySpool()
    proved = [advance(each).result(current_environment()) for each in (kept, stored)]
    assert Rule.BLOCK in proved[1].proof.rules and Rule.BLOCK not in proved[0].proof.rules
    assert verify(proved[1]).bound == pytest.approx(verify(proved[0]).bound, rel=1e-12)


def test_the_result_is_whole_without_its_spool(stored, tmp_path):
    assert stored.status == "optimal" and stored.proof.blocks.size
    assert_sound(stored)
    hpcqp.load(stored.result_file).save(tmp_path / "copy.h5")
    assert verify(tmp_path / "copy.h5") == verify(stored)


def test_a_large_proof_is_read_only_when_it_is_asked_for(stored, tmp_path, monkeypatch):
    monkeypatch.setattr(proofs, "_READ_AT_ONCE", 0)
    loaded = hpcqp.load(path := shutil.copy(stored.result_file, tmp_path))
    assert not vars(loaded.proof).keys() & set(ARRAYS)
    loaded.save(path)
    assert verify(loaded) == verify(stored)
    unread = hpcqp.load(path)
    hpcqp.solve(SHORT).save(path)
    with pytest.raises(hpcqp.InputError, match="replaced before its proof was read"):
        verify(unread)


@pytest.mark.parametrize("has_proof", [True, False])
def test_what_stays_in_memory_follows_the_open_nodes(at_once, monkeypatch, has_proof):
    monkeypatch.setattr(state, "USUAL_BYTES", 0)
    monkeypatch.setattr(state, "USUAL_BYTES_A_RANK", 0)
    search, largest = new_search(LONG, proof=has_proof, **WEAK_OPTIONS), 0
    search.spool = MemorySpool()
    search.offer(hpcqp.solve(LONG).x)
    while not advance(search, 1).finished:
        largest = max(largest, len(subtree_of(search).tree.nodes))
    assert largest < 200 < search.progress().nodes / 2


def test_near_the_memory_limit_the_search_dives_and_then_sheds(monkeypatch):
    search = advance(
        new_search(
            hpcqp.maxcut(np.triu(np.random.default_rng(0).random((100, 100)) < 0.5, 1) * 1),
            node_limit=9999,
        ),
        7,
    )
    frontier, search.room.limit = subtree_of(search).frontier, 100
    monkeypatch.setattr(room, "_LOOKS_APART", 1)
    for used, dives, is_warm in ((70, False, True), (95, True, False)):
        monkeypatch.setattr(room, "used_bytes", lambda used=used: (used, used))
        advance(search, 1)
        assert frontier.dives == dives and any(node.warm for node in frontier) == is_warm
    result = advance(search).result(current_environment())
    assert result.status == "optimal" and verify(result).valid


def test_the_memory_limit_is_a_ranks_share_of_the_allocation(monkeypatch):
    for name, value in (("SLURM_MEM_PER_CPU", "100"), ("SLURM_CPUS_ON_NODE", "8")):
        monkeypatch.setenv(name, value)
    assert memory_limit(None, 4) == 200 * 2**20 and memory_limit(50, 4) == 50 * 2**20
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "600")
    assert memory_limit(None, 4) == 150 * 2**20
    with pytest.raises(hpcqp.InputError, match="memory_limit must be an amount with a unit"):
        hpcqp.solve(SHORT, memory_limit=4)


def test_the_history_is_thinned_but_keeps_its_ends_and_every_better_point():
    history = History()
    for nodes in range(1, 200_001):
        history.record(Progress(nodes, nodes, 0, 0, -(nodes // 9999), -99))
    assert len(history) < 2500 and (history[0].nodes, history[-1].nodes) == (1, 200_000)
    assert {9999 * k for k in range(1, 21)} <= {row.nodes for row in history}


@pytest.mark.parametrize("ranks", [2, 3, 7])
def test_ranks_that_take_turns_check_every_leaf_once(stored, ranks, monkeypatch):
    from hpcqp.proof import bound

    f, checked, factorised = Objective(stored.problem), [], bound.factorised_leaf
    monkeypatch.setattr(
        bound, "factorised_leaf", lambda box, y: checked.append(box.value) or factorised(box, y)
    )
    (whole,), every = findings_of(stored.problem, f, stored.proof).parts, sorted(checked)
    checked.clear()
    turns = [findings_of(stored.problem, f, stored.proof, Turns(k, ranks)) for k in range(ranks)]
    assert sorted(checked) == every and min(found.parts[0] for found in turns) == whole


def test_a_block_must_be_one_subtree_of_its_stated_size():
    result, spool = hpcqp.solve(SHORT, **WEAK_OPTIONS), MemorySpool()
    proof, size = result.proof, len(result.proof.rules)

    def cause(block, stated, **top):
        places = np.array([[*spool.put(packed(block)), stated]])
        rules = {"rules": np.array([Rule.BLOCK]), "variables": np.array([-1])}
        whole = replace(unpacked(b""), **rules | top, block_places=places, **spool.contents())
        return verify(replace(result, proof=whole)).cause

    itself = replace(unpacked(b""), rules=np.array([Rule.BLOCK]), variables=np.array([-1]))
    assert "another size" in cause(replace(itself, block_places=np.array([[7, 0, 1]])), 1)
    assert cause(proof, size) is None and "another size" in cause(proof, size - 1)
    longer = replace(
        proof, rules=np.append(proof.rules, 8), variables=np.append(proof.variables, -1)
    )
    assert "belong to no node" in cause(longer, size + 1)
    opening = replace(unpacked(b""), rules=proof.rules[:1], variables=proof.variables[:1])
    assert "do not cover" in cause(opening, 1)


def test_verify_on_several_ranks_gives_the_same_verdicts(stored, tmp_path):
    good, bad = (shutil.copy(stored.result_file, tmp_path / name) for name in ("a.h5", "b.h5"))
    with h5py.File(bad, "r+") as file:
        file["proof/blocks"][len(file["proof/blocks"]) // 3] ^= 1
    alone = run("verify", good, bad, good, "--json", status=1).stdout.splitlines()
    assert [json.loads(line)["valid"] for line in alone] == [True, False, True]
    for ranks, flags in ((3, ()), (1, ("--workers", 2))):
        with eagerly("verify", good, bad, good, "--json", *flags, ranks=ranks) as job:
            assert job.finish(1).splitlines() == alone


def _spooled(out):
    with suppress(hpcqp.InputError):  # one may be replaced meanwhile
        return max((sum(read_checkpoint(c).spooled.values()) for c in checkpoints(out)), default=0)
    return 0


def test_ranks_are_killed_at_random_moments_and_the_resumed_result_verifies(tmp_path):
    draw, out = random.Random(0), tmp_path / "out"
    line = ["solve", saved(tmp_path, LONG), *WEAK, "--rel-gap", 1e-6, "-o", out, "--resume"]
    line += ["--checkpoint-every", 0]
    for ranks in (3, 2, 1):
        before = _spooled(out)
        with eagerly(*line, ranks=ranks) as job:
            job.wait_for(lambda before=before: _spooled(out) > before, pause=0.05)
            time.sleep(draw.uniform(0, 0.2))
            os.kill(job.rank(draw.randrange(ranks)), signal.SIGKILL)
            job.finish(None)
    assert not results(out)
    with eagerly(*line, ranks=2) as job:
        assert "Resuming" in job.finish(0) and "warning" not in job.log
    (result,) = results(out)
    assert result.status == "optimal" and len(result.proof.block_pieces) > 2
    assert_sound(result)
    assert not list(out.glob("checkpoints/*"))


@pytest.mark.parametrize("damage", ["changed", "cut", "removed", "longer"])
def test_a_search_is_not_built_on_damaged_leaves(at_once, tmp_path, damage):
    options = WEAK_OPTIONS | {"output": tmp_path}
    first = hpcqp.solve(LONG, node_limit=350, **options)
    (piece,) = tmp_path.glob("checkpoints/*.leaves/*")
    content = piece.read_bytes()
    spoiled = {"changed": content[:-1] + bytes([content[-1] ^ 1]), "cut": content[:-1]}
    piece.write_bytes(spoiled.get(damage, content + b"half a block"))
    if damage == "removed":
        shutil.rmtree(piece.parent)
    if damage == "longer":
        second = hpcqp.solve(LONG, resume=True, **options)
    else:
        with pytest.warns(UserWarning, match="missing or damaged; starting afresh from its best"):
            second = hpcqp.solve(LONG, resume=True, node_limit=5, **options)
    assert (second.search_id == first.search_id) == (damage == "longer")
    assert second.objective >= first.objective and verify(first.result_file).valid
    assert_sound(second)


def test_a_tighter_gap_reopens_stored_leaves(at_once, tmp_path):
    loose = hpcqp.solve(LONG, output=tmp_path, rel_gap=0.003, node_limit=350, **WEAK_OPTIONS)
    assert loose.proof.blocks.size and loose.status == "node_limit"
    tight = hpcqp.solve(LONG, output=tmp_path, resume=True, **WEAK_OPTIONS)
    assert (tight.status, tight.search_id) == ("optimal", loose.search_id)
    assert_sound(tight)


def test_leaves_that_cannot_be_written_stay_in_memory(at_once, tmp_path):
    """As on a full disk, or on a host that does not see the folder."""
    search = new_search(SHORT, budget=7, **WEAK_OPTIONS)
    search.spool = DiskSpool(tmp_path / "unseen")
    result = advance(search).result(current_environment())
    assert not result.proof.blocks.size and not list(tmp_path.iterdir())
    assert_sound(result)
