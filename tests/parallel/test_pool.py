"""The main job under the real mpiexec."""

import json
import subprocess
import sys

import pytest

import hpcqp
from hpcqp.model.generator import random_instance
from hpcqp.store.instances import write_instance
from hpcqp.store.results import read_result
from tests.support import (
    BIN,
    INSTANCES,
    ROOT,
    branching_problem,
    enumerated_optimum,
    json_lines,
    needs_shared,
    published_optima,
    run,
)


@pytest.mark.parametrize("ranks", [None, 2, 4])
def test_a_folder_of_small_and_degenerate_problems(tmp_path, ranks):
    problems = [random_instance(size, 90, size) for size in range(1, 8)]
    problems.append(hpcqp.BoxQP([[0]], [0], constant=3, name="flat"))
    problems.append(hpcqp.BoxQP([[-1, 2], [2, 1]], [1, 1], 2, 2, name="fixed"))
    for problem in problems:
        write_instance(tmp_path / "in" / f"{problem.name}.h5", problem)
    done = run("solve", "in", "--json", ranks=ranks, cwd=tmp_path)
    answers = {answer["instance"]: answer for answer in json_lines(done)}
    assert len(answers) == len(list(tmp_path.glob("results/*.h5"))) == len(problems)
    for problem in problems:
        answer = answers[problem.name]
        assert (answer["status"], answer["ranks"]) == ("optimal", ranks or 1)
        assert answer["objective"] == pytest.approx(enumerated_optimum(problem), rel=1e-4)
        assert hpcqp.verify(tmp_path / answer["result_file"], problem).valid


@pytest.mark.parametrize("ranks", [2, 3])
def test_every_rank_works_on_one_tree(tmp_path, ranks):
    problem = branching_problem()
    write_instance(tmp_path / "hard.h5", problem)
    (answer,) = json_lines(run("solve", "hard.h5", "--json", ranks=ranks, cwd=tmp_path))
    result = read_result(tmp_path / answer["result_file"])
    assert result.objective == pytest.approx(hpcqp.solve(problem).objective, rel=1e-4)
    assert result.rank_nodes.min() > 0 and result.rank_nodes.sum() == result.nodes
    assert hpcqp.verify(result).valid


def test_instances_that_close_at_the_root_are_shared_out(tmp_path):
    for seed in range(12):
        write_instance(tmp_path / "in" / f"{seed}.h5", random_instance(40, 50, seed))
    run("solve", "in", "--quiet", ranks=2, cwd=tmp_path)
    nodes = sum(read_result(path).rank_nodes for path in tmp_path.glob("results/*.h5"))
    assert nodes.min() > 0


def test_a_node_limit_holds_over_all_ranks(tmp_path):
    write_instance(tmp_path / "hard.h5", branching_problem())
    done = run("solve", "hard.h5", "--json", "--node-limit", 4, ranks=3, cwd=tmp_path)
    (answer,) = json_lines(done)
    assert (answer["status"], answer["nodes"]) == ("node_limit", 4)
    assert hpcqp.verify(tmp_path / answer["result_file"]).valid


def test_solve_on_a_communicator_gives_every_rank_the_result(tmp_path):
    program = (
        "import sys, pathlib, hpcqp; from mpi4py import MPI\n"
        "from tests.support import branching_problem\n"
        "half = MPI.COMM_WORLD.Split(MPI.COMM_WORLD.rank // 2)\n"
        "result = hpcqp.solve(branching_problem(), comm=half)\n"
        "file = pathlib.Path(sys.argv[1], str(MPI.COMM_WORLD.rank))\n"
        "file.write_text(f'[{result.ranks}, {result.objective}]')"
    )
    line = [BIN / "mpiexec", "-n", "3", sys.executable, "-c", program, tmp_path]
    subprocess.run(line, cwd=ROOT, stdin=subprocess.DEVNULL, check=True, timeout=600)
    optimum = pytest.approx(hpcqp.solve(branching_problem()).objective, rel=1e-4)
    answers = [json.loads((tmp_path / str(rank)).read_text()) for rank in range(3)]
    assert answers == [[2, optimum], [2, optimum], [1, optimum]]


@needs_shared
@pytest.mark.parametrize("ranks", [2, 4])
def test_the_three_commands_on_the_public_library(tmp_path, ranks):
    run("convert", *(INSTANCES / "spar").glob("spar*.in"), cwd=tmp_path)
    run("solve", "inputs/", ranks=ranks, cwd=tmp_path)
    answers = json.loads(run("report", "results/", "--format", "json", cwd=tmp_path).stdout)
    assert len({answer["instance"] for answer in answers}) == len(answers) == 99
    optima = published_optima()
    for answer in answers:
        sense, optimum = optima[f"spar/{answer['instance']}.in"]
        assert (answer["status"], answer["sense"]) == ("optimal", sense)
        assert optimum * (1 - 1e-4) <= answer["objective"] <= optimum * (1 + 1e-8)
        assert answer["bound"] >= optimum * (1 - 1e-8)  # published to nine digits
    run("verify", "results/", cwd=tmp_path)


def test_the_master_of_a_large_job_only_serves(tmp_path):
    write_instance(tmp_path / "hard.h5", branching_problem())
    program = (
        "from hpcqp.parallel import schedules; schedules.MOST_RANKS_WITH_A_WORKING_MASTER = 2\n"
        "from hpcqp.cli.main import main; main(['solve', 'hard.h5', 'hard.h5'])"
    )
    line = [BIN / "mpiexec", "-n", "3", sys.executable, "-c", program]
    subprocess.run(line, cwd=tmp_path, stdin=subprocess.DEVNULL, check=True, timeout=600)
    results = [read_result(path) for path in tmp_path.glob("results/*.h5")]
    assert [(result.status, result.rank_nodes[0]) for result in results] == [("optimal", 0)] * 2


def test_a_worker_may_ask_to_stop_after_the_last_node():
    program = (
        "from mpi4py import MPI\n"
        "from time import sleep\n"
        "from hpcqp.model.options import Options\n"
        "from hpcqp.parallel.run import Job\n"
        "from hpcqp.runs.teams import run_job\n"
        "class Idle(Job):\n"
        "    def open(self): return Options()\n"
        "    def searches(self, schedule):\n"
        "        return []\n"
        "    def close(self, stopped): return stopped\n"
        "    def stop_requested(self): return MPI.COMM_WORLD.rank == 1 and not sleep(0.3)\n"
        "assert run_job(Idle(), MPI.COMM_WORLD) is False"
    )
    line = [BIN / "mpiexec", "-n", "2", sys.executable, "-c", program]
    subprocess.run(line, stdin=subprocess.DEVNULL, check=True, timeout=600)
