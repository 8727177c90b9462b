"""Result files of the interval method. docs/interval.md gives their layout."""

from dataclasses import replace
from pathlib import Path

import h5py

from hpcqp.interval.problem import PolynomialProblem
from hpcqp.interval.result import IntervalResult
from hpcqp.model.problem import BoxQP, corrections_of
from hpcqp.store.files import create, put_array, unique_path
from hpcqp.store.instances import put_problem
from hpcqp.store.results import put_environment, put_history, put_options

_ATTRIBUTES = (
    *("instance", "status", "sense", "objective", "bound", "gap"),
    *("nodes", "splits", "first_stage_splits", "seconds", "ranks"),
)
_ARRAYS = ("x", "regions", "region_points", "region_objectives")
_MOST_BYTES_OF_BOXES = 2**24  # more are left only by a search that was cut short


def save_interval_result(folder: Path, result: IntervalResult) -> IntervalResult:
    """Write a new file in `folder`, and return the result with that file's name."""
    # A polynomial's text would make a file name that every shell needs quoted.
    is_text = isinstance(source := result.problem.source, str)
    # The first release reads version 1, and would drop corrections.
    has_corrections = isinstance(source, BoxQP) and corrections_of(source)
    path = unique_path(
        folder, f"polynomial-{result.problem.hash[:8]}" if is_text else result.instance
    )
    with create(path, "interval", version=None if has_corrections else 1) as file:
        file.attrs.update({key: getattr(result, key) for key in _ATTRIBUTES})
        file.attrs["warnings"] = "\n".join(result.warnings)
        for key in _ARRAYS:
            put_array(file, key, getattr(result, key))
        if result.boxes.nbytes <= _MOST_BYTES_OF_BOXES:
            put_array(file, "boxes", result.boxes)
        _put_problem(file, result.problem)
        put_options(file, result.options)
        put_history(file, result.history)
        put_environment(file, result.environment)
    return replace(result, result_file=str(path))


def _put_problem(file: h5py.File, problem: PolynomialProblem) -> None:
    if isinstance(problem.source, BoxQP):
        put_problem(file, problem.source)
        return
    group = file.create_group("problem")
    group.attrs.update(name=problem.name, n=problem.n, sense=problem.sense, hash=problem.hash)
    group["text"] = problem.source
    group["variable_names"] = list(problem.variable_names or ())
    group["ranges"] = [[str(low), str(high)] for low, high in problem.domain.ranges]
