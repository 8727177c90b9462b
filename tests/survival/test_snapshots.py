"""A search written to a checkpoint and read back is the same search."""

import dataclasses
import shutil
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest

from hpcqp import BoxQP, verify
from hpcqp.model.environment import current_environment
from hpcqp.model.generator import random_instance
from hpcqp.model.proof_record import Rule
from hpcqp.parallel.schedules import schedule_for
from hpcqp.relaxations.certificate import NO_MULTIPLIERS
from hpcqp.relaxations.interface import Certificate
from hpcqp.search.box import Branching
from hpcqp.search.frontier import OpenNode
from hpcqp.search.state import Search
from hpcqp.store.checkpoints import read_checkpoint, write_checkpoint
from hpcqp.store.results import read_result
from tests.searches import advance, new_search, subtree_of
from tests.support import branching_problem, enumerated_optimum
from tests.survival.running import ENDLESS, SHORT, WEAK_OPTIONS, assert_sound, checkpoints


@pytest.fixture
def reloaded(tmp_path):
    def reload(search, ranks=None, **changes):
        write_checkpoint(tmp_path / "c.h5", search.snapshot("running"))
        options = dataclasses.replace(search.options, **changes)
        snapshot = read_checkpoint(tmp_path / "c.h5")
        schedule = schedule_for(options, ranks or len(search.rank_nodes))
        schedule.budget = 1
        return Search.restored(snapshot, search.problem, options, schedule)

    return reload


def plain(value):
    """Everything inside, so that == finds a field which a checkpoint leaves out."""
    if dataclasses.is_dataclass(value):
        return {part.name: plain(getattr(value, part.name)) for part in dataclasses.fields(value)}
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    return list(map(plain, value)) if isinstance(value, list | tuple | range) else value


def state(search):
    trees = {}
    for index, part in search.parts.started.items():
        subtree = part.subtree
        waiting = {node.path: node for node in subtree.open_nodes()}
        trees[index] = (
            vars(subtree.tree),
            waiting,
            subtree.incumbent,
            subtree.cutoff,
            part.spec.frame,
        )
    rebuilt = ("clock", "_course", "room", "_schedule", "_promised")
    own = {key: part for key, part in vars(search).items() if key not in rebuilt}
    return plain([own, trees, search.parts.division.arrays])


@pytest.mark.parametrize(
    ("problem", "nodes", "options"),
    [
        (random_instance(250, 100, 1), 2, {}),
        (ENDLESS, 0, WEAK_OPTIONS),
        (ENDLESS, 6, WEAK_OPTIONS | {"proof": False}),
        (ENDLESS, 6, WEAK_OPTIONS | {"schedule": "multisection"}),
        (ENDLESS, 9, {"relaxation": "diag"}),
    ],
    ids=["default", "unstarted", "no-proof", "multisection", "diag"],
)
def test_every_field_comes_back_and_nodes_in_flight_are_open_again(
    reloaded, problem, nodes, options
):
    search = advance(new_search(problem, ranks=3, **options), nodes)
    assert search.lend() is not None
    before = search.clock.seconds
    restored = reloaded(search)
    assert state(restored) == state(search)
    assert not restored.nodes_in_flight and restored.clock.seconds >= before


def test_the_default_method_proves_the_optimum_from_reloaded_warm_starts(reloaded):
    search = advance(new_search(branching_problem()), 1)
    assert subtree_of(search).frontier.best.warm is not None
    while not search.finished:
        search = advance(reloaded(search), 2)
    result = search.result(current_environment())
    assert result.status == "optimal" and result.gap <= 1e-4 and verify(result).valid


def test_a_search_reloaded_after_every_node_takes_the_same_course(reloaded):
    whole, search = advance(new_search(SHORT, **WEAK_OPTIONS)), new_search(SHORT, **WEAK_OPTIONS)
    while not search.finished:
        search = reloaded(advance(search, 1))
    assert whole.progress().nodes > 10
    assert [row[1:] for row in search.history] == [row[1:] for row in whole.history]
    assert_sound(search.result(current_environment()))


@pytest.mark.parametrize("seed", range(12))
def test_a_tighter_gap_reopens_what_the_loose_one_closed(reloaded, seed):
    random = np.random.default_rng(seed)
    Q, lower = random.normal(size=(6, 6)), random.normal(size=6)
    sense = ("min", "max")[seed % 2]
    problem = BoxQP(Q + Q.T, random.normal(size=6), lower, lower + 2, 100, sense)
    loose = advance(new_search(problem, textbook=True, rel_gap=0.01))
    tight = reloaded(loose, rel_gap=1e-5)
    assert tight.finished == (loose.progress().gap <= 1e-5)

    result = advance(tight).result(current_environment())
    assert result.status == "optimal" and result.gap <= 1e-5 and verify(result).valid
    assert result.objective == pytest.approx(enumerated_optimum(problem), rel=1e-5)


@pytest.mark.parametrize("ranks", [1, 2, 7])
def test_the_ranks_totals_survive_another_number_of_ranks(reloaded, ranks):
    search = advance(new_search(SHORT, ranks=4, schedule="multisection", **WEAK_OPTIONS), 7)
    restored = reloaded(search, ranks)
    assert restored.rank_busy_seconds.sum() == pytest.approx(search.rank_busy_seconds.sum())
    result = advance(restored).result(current_environment())
    assert (result.ranks, result.rank_nodes.sum()) == (ranks, result.nodes)
    assert result.status == "optimal"
    assert_sound(result)


def crowded_search(pairs):
    """Siblings that share warm starts of assorted keys, and certificates of assorted widths."""
    search, random = new_search(random_instance(200, 50, 1)), np.random.default_rng(0)
    root = subtree_of(search).frontier.pop()
    queue = [(root.path, root.box)]
    for node, box in queue:
        if len(queue) > 2 * pairs:
            subtree_of(search).frontier.push(OpenNode(node, root.bound, box, None))
            continue
        branching = Branching(Rule.BISECT, len(queue) % 200)
        children = subtree_of(search).tree.divide(node, branching, 2)
        queue += zip(children, box.children(branching), strict=True)
    bare = [subtree_of(search).frontier.pop() for _ in range(len(subtree_of(search).frontier))]
    direction = Branching(Rule.DIRECTION, direction=random.normal(size=200))
    for i, node in enumerate(bare):
        if i % 2 == 0:
            warm = {
                "factor": random.random((201 - i % 5, 48)).astype(np.float16),
                f"a/key {i % 3}": np.array(i, ("i2", "f8")[i % 4 // 2]),
                "cuts": np.ones((i % 7 * 100, 5), np.int16),
            }
        cuts = random.integers(1, 200, (i % 4 * 300, 3 + i % 3), np.int16)
        multipliers = random.random(len(cuts), NO_MULTIPLIERS.dtype)
        subtree_of(search).tree.certify(
            node.path, Certificate(-1e9 + i, 0.5, np.ones(201), cuts, multipliers)
        )
        branchings = (direction, Branching(Rule.ENDPOINTS, 3))[: i % 3]
        subtree_of(search).frontier.push(
            dataclasses.replace(node, warm=warm, branchings=branchings)
        )
    return search


def test_any_warm_starts_and_cuts_come_back_and_siblings_still_share(reloaded):
    search = crowded_search(600)
    restored = reloaded(search)
    assert state(restored) == state(search)
    assert len({id(node.warm) for node in subtree_of(restored).frontier}) == 301


def test_a_large_checkpoint_takes_few_datasets_and_little_memory(tmp_path):
    search, path, names = crowded_search(4000), tmp_path / "c.h5", []
    tracemalloc.start()
    write_checkpoint(path, search.snapshot("running"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    with h5py.File(path) as file:
        file.visit(names.append)
    assert len(names) < 100 and peak < path.stat().st_size / 4


def test_a_checkpoint_of_format_version_1_is_resumed(solve, out):
    """Its warm starts have version 0, which no relaxation will ever have."""
    shutil.copytree(Path(__file__).parents[1] / "fixtures/checkpoint-v1", out / "checkpoints")
    earlier = read_checkpoint(*checkpoints(out))
    (part,) = earlier.parts
    assert len(part.waiting) > 1 and all(node.warm is None for node in part.waiting)

    result = read_result(solve(SHORT, "--resume").run["result_file"])
    assert (result.status, result.search_id) == ("optimal", earlier.stage.search_id)
    assert list(result.history[:8]) == earlier.history
    assert_sound(result)


def test_a_zoom_comes_back(reloaded):
    problem = BoxQP([[2, 1], [1, -2]], [1, 0.3], [-1e9, 0], [1e9, 1])
    search = advance(new_search(problem), 1)
    before = subtree_of(search).frontier.best.branchings[0]
    after = subtree_of(reloaded(search)).frontier.best.branchings[0]
    assert before.rule == after.rule == Rule.ZOOM
    assert np.array_equal(before.direction, after.direction)
