"""hpcqp as a dimod sampler."""

import math
from collections.abc import Hashable
from itertools import product
from typing import Any

import numpy as np

from hpcqp.formats.model import ONLY_LINEAR, Model
from hpcqp.formats.sums import Sum, exact
from hpcqp.model.corrections import ONE
from hpcqp.model.labels import names_of
from hpcqp.model.options import user_options
from hpcqp.model.problem import relabelled
from hpcqp.runs.python_call import checked_solve
from hpcqp.support.errors import InputError

try:
    import dimod
except ImportError as error:
    raise ImportError("hpcqp.DimodSampler needs dimod; run `pip install dimod`") from error

_RUN_PARAMETERS = ("workers", "verbose", "output", "resume", "callback")
_INFO = ("status", "objective", "bound", "gap", "nodes", "seconds", "result_file")
_NO_BOUND = 1e30  # dimod's default for a real variable


class DimodSampler(dimod.Sampler):
    """Returns one sample of least energy, with the `status` and the proved `bound` in `info`.

    `parameters` lists those that it takes from `hpcqp.solve`, such as `time_limit` and `workers`.
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in (*(o.name for o in user_options()), *_RUN_PARAMETERS)}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: Any, **parameters: Any) -> Any:
        """Minimise a binary or spin model."""
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            raise InputError(
                f"sample needs a BinaryQuadraticModel, not {type(bqm).__name__}; see sample_cqm"
            )
        translation = _Translation(dict.fromkeys(bqm.variables, bqm.vartype))
        translation.add(translation.model.objective, bqm)
        samples, info = translation.solve("bqm", self.remove_unknown_kwargs(**parameters))
        return dimod.SampleSet.from_samples_bqm(samples, bqm, info=info)

    def sample_cqm(self, cqm: Any, **parameters: Any) -> Any:
        """Minimise under linear constraints. Without a feasible point there is no sample."""
        if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
            kind = type(cqm).__name__
            raise InputError(f"sample_cqm needs a ConstrainedQuadraticModel, not {kind}")
        translation = _Translation({label: cqm.vartype(label) for label in cqm.variables})
        model = translation.model
        for label, variable in zip(cqm.variables, model.variables.values(), strict=False):
            if cqm.vartype(label) is not dimod.SPIN:
                variable.lower, variable.upper = (
                    end if abs(end) < _NO_BOUND else math.copysign(math.inf, end)
                    for end in (float(cqm.lower_bound(label)), float(cqm.upper_bound(label)))
                )
        translation.add(model.objective, cqm.objective)
        for label, constraint in cqm.constraints.items():
            row = model.row(str(label))
            if constraint.lhs.is_soft():
                raise row.error(f"is soft; {ONLY_LINEAR}, and they must hold")
            translation.add(row.body, constraint.lhs)
            row.set_side(constraint.sense.value, float(constraint.rhs))
        samples, info = translation.solve("cqm", self.remove_unknown_kwargs(**parameters))
        sampleset = dimod.SampleSet.from_samples_cqm(samples, cqm)
        sampleset.info.update(info)
        return sampleset


class _Translation:
    """A spin s becomes 2x - 1 with binary x, since a row could hold it between -1 and 1."""

    def __init__(self, vartypes: dict[Hashable, Any]) -> None:
        self.model, self._vartypes = Model(), vartypes
        names = names_of(vartypes)
        if len(set(names)) < len(names):  # objects of the user's own may all print alike
            names = tuple(f"{name}#{i}" for i, name in enumerate(names))
        self._substitutes: dict[Hashable, list[tuple[int, int]]] = {}
        for name, (label, vartype) in zip(names, vartypes.items(), strict=True):
            variable = self.model.variable(name)
            variable.is_binary = vartype in (dimod.BINARY, dimod.SPIN)
            variable.is_integer = vartype is dimod.INTEGER
            is_spin = vartype is dimod.SPIN
            self._substitutes[label] = [(1 + is_spin, variable.index)] + [(-1, ONE)] * is_spin
        self.model.ensure_a_variable()

    def add(self, function: Sum, source: Any) -> None:
        function.add_exactly(exact(source.offset))
        for label, bias in source.iter_linear():
            for factor, i in self._substitutes[label]:
                function.add_exactly(factor * exact(bias), i)
        for u, v, bias in source.iter_quadratic():
            for (one, i), (other, j) in product(self._substitutes[u], self._substitutes[v]):
                function.add_exactly(one * other * exact(bias), max(i, j), min(i, j))

    def solve(self, name: str, parameters: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        problem = relabelled(self.model.problem(rows_give_bounds=True), name=name)
        result, labels = checked_solve(problem, **parameters), list(self._vartypes)
        x = np.zeros((0, len(labels))) if result.x is None else result.x[None, : len(labels)]
        x = np.where([vartype is dimod.SPIN for vartype in self._vartypes.values()], 2 * x - 1, x)
        samples = x.astype(np.int8) if problem.binary.all() else x
        return (samples, labels), {key: getattr(result, key) for key in _INFO}
