"""Solve instances with Gurobi or SCIP on one thread, and print a JSON object for each."""

import json
from pathlib import Path
from typing import Any

import click
import numpy as np

import hpcqp
from hpcqp.model.options import Options
from hpcqp.model.problem import QP, stacked_rows


def value_at(problem: QP, point: Any) -> float:
    """From the data: a solver's own figure can beat the optimum by its feasibility tolerance."""
    x = np.clip(np.where(problem.binary, np.rint(point), point), problem.lower, problem.upper)
    return float(x @ problem.Q @ x / 2 + problem.c @ x + problem.constant)


def solve_with_gurobi(problem: QP, options: Options) -> dict[str, Any]:
    import gurobipy
    import scipy.sparse

    settings: dict[str, Any] = {"OutputFlag": 0, "Threads": 1, "TimeLimit": options.time_limit}
    settings |= {"MIPGap": options.rel_gap, "MIPGapAbs": options.abs_gap}
    with gurobipy.Env(params=settings) as environment, gurobipy.Model(env=environment) as model:
        kinds: Any = np.where(problem.binary, "B", "C")
        x = model.addMVar(problem.n, lb=problem.lower, ub=problem.upper, vtype=kinds)
        halved = scipy.sparse.csr_matrix(problem.Q / 2)
        sense = gurobipy.GRB.MINIMIZE if problem.sense == "min" else gurobipy.GRB.MAXIMIZE
        model.setMObjective(halved, problem.c, problem.constant, x, x, x, sense)
        for A, relation, b in (
            (problem.A_ub, "<", problem.b_ub),
            (problem.A_eq, "=", problem.b_eq),
        ):
            if len(b):
                model.addMConstr(scipy.sparse.csr_matrix(A), x, relation, b)
        model.optimize()
        return {
            "status": "optimal" if model.Status == gurobipy.GRB.OPTIMAL else "time_limit",
            "objective": value_at(problem, x.X) if model.SolCount else None,
            "bound": model.ObjBound,
            "seconds": model.Runtime,
        }


def solve_with_scip(problem: QP, options: Options) -> dict[str, Any]:
    import pyscipopt

    model: Any = pyscipopt.Model()
    model.hideOutput()
    model.setParams(
        {
            "limits/time": options.time_limit,
            "limits/gap": options.rel_gap,
            "limits/absgap": options.abs_gap,
        }
    )
    x = [
        model.addVar(lb=lower, ub=upper, vtype="B" if binary else "C")
        for lower, upper, binary in zip(problem.lower, problem.upper, problem.binary, strict=True)
    ]
    products = np.triu(problem.Q) - np.diag(problem.Q.diagonal() / 2)
    objective = pyscipopt.quicksum(products[i, j] * x[i] * x[j] for i, j in np.argwhere(products))
    objective += pyscipopt.quicksum(c * v for c, v in zip(problem.c, x, strict=True))
    for r, (a, b) in enumerate(zip(*stacked_rows(problem), strict=True)):
        activity = pyscipopt.quicksum(a[j] * x[j] for j in np.flatnonzero(a))
        model.addCons(activity <= b if r < len(problem.b_ub) else activity == b)
    level = model.addVar(lb=None)  # SCIP takes a linear objective only
    model.addCons(objective <= level if problem.sense == "min" else objective >= level)
    model.setObjective(level + problem.constant, f"{problem.sense}imize")
    model.optimize()
    return {
        "status": "optimal" if model.getStatus() in ("optimal", "gaplimit") else "time_limit",
        "objective": value_at(problem, [model.getVal(v) for v in x]) if model.getNSols() else None,
        "bound": model.getDualbound(),
        "seconds": model.getSolvingTime(),
    }


SOLVERS = {"gurobi": solve_with_gurobi, "scip": solve_with_scip}


@click.command(help=__doc__)
@click.argument("solver", type=click.Choice(list(SOLVERS)))
@click.argument("files", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--time-limit", type=float, default=60)
@click.option("--rel-gap", type=float, default=Options().rel_gap)
def main(solver: str, files: tuple[Path, ...], time_limit: float, rel_gap: float) -> None:
    options = Options(time_limit=time_limit, rel_gap=rel_gap)
    for file in files:
        answer = SOLVERS[solver](hpcqp.read(file), options)
        click.echo(json.dumps({"instance": file.stem, **answer}))


if __name__ == "__main__":
    main()
