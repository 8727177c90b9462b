"""Run under mpiexec: solves each case of a JSON list on the first `ranks` ranks.

One launch serves them all, because starting sixteen interpreters takes longer than the solves.
"""

import json
import sys
import time

from hpcqp.support.threads import use_one_blas_thread


def main(cases):
    use_one_blas_thread()
    from mpi4py import MPI

    import hpcqp
    from tests.thesis.nodes import off_centre_problem

    world = MPI.COMM_WORLD
    sizes = sorted({case["ranks"] for case in cases})
    teams = {size: world.Split(0 if world.rank < size else MPI.UNDEFINED) for size in sizes}
    for case in cases:
        if world.rank >= case["ranks"]:
            continue
        source = case["problem"]
        problem = hpcqp.read(source) if isinstance(source, str) else off_centre_problem(*source)
        result = hpcqp.solve(problem, comm=teams[case["ranks"]], **case["options"])
        if world.rank == 0:
            keys = ("status", "objective", "bound", "nodes", "splits", "ranks")
            report = {key: getattr(result, key) for key in keys}
            report["valid"] = hpcqp.verify(result).valid
            report["rank_nodes"] = result.rank_nodes.tolist()
            # A better point can come ahead of its node, and has a row of its own.
            report["splits_at_node"] = [
                next(row.splits for row in result.history if row.nodes > done)
                for done in range(result.nodes)
            ]
            print(json.dumps(report), flush=True)
    barrier = world.Ibarrier()
    while not barrier.Test():
        time.sleep(0.05)


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
