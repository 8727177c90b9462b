"""What a result states besides its bound, and proofs whose arrays are malformed."""

import math
from dataclasses import fields, replace
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import hpcqp
from hpcqp import BoxQP, InputError, verify
from hpcqp.model.options import Options
from hpcqp.model.proof_blocks import packed
from hpcqp.model.proof_record import Proof, Rule
from hpcqp.relaxations.certificate import plain_certificate
from hpcqp.search.proving import proof_of
from tests.proof.by_hand import POINT, Leaf, result_of
from tests.proof.trials import as_if_large
from tests.rows.problems import concave_on_a_polytope
from tests.searches import MemorySpool


def line_result(sense="min", x=1, **problem):
    """0.1x on [1, 3], negated for max, with a proof that evaluates both ends."""
    sign = 1 if sense == "min" else -1
    problem = BoxQP([[0]], [sign * 0.1], **({"lower": 1, "upper": 3} | problem), sense=sense)
    bound = sign * 0.1 * problem.lower[0]
    return result_of(problem, [x], bound, (Rule.ENDPOINTS, 0), POINT, POINT)


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_the_enclosure_is_rounded_outward_and_acceptance_is_exact(sense, sign):
    result = line_result(sense, x=2.5)
    assert Fraction(0.1) * Fraction(2.5) > sign * result.objective == 0.25
    verdict = verify(result)
    assert verdict and (verdict.cause, verdict.hash) == (None, result.problem.hash)
    assert (verdict.bound, verdict.objective) == (sign * 0.1, sign * math.nextafter(0.25, 1))

    verdict = verify(replace(result, bound=sign * math.nextafter(0.1, 1)))
    assert not verdict and "proves only" in verdict.cause
    assert (verdict.bound, verdict.objective, verdict.hash) == (None, None, result.problem.hash)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"proof": None}, "holds no proof"),
        ({"x": np.array([math.nextafter(1, 0)])}, "x is outside the box in variable 0"),
        ({"x": np.array([math.nextafter(3, 4)])}, "x is outside the box in variable 0"),
        ({"x": np.ones(2)}, "x has 2 entries for 1 variables"),
        ({"x": np.ones((1, 1))}, "x must be 1-D"),
        ({"x": np.array([1 + 0j])}, "x must hold numbers"),
        ({"objective": 0.1 + 1e-16}, "but x gives 0.1"),
        ({"objective": math.nextafter(0.1, 0)}, "bound passes the stated objective"),
        ({"objective": math.inf}, "infinity in the stated objective"),
        ({"bound": -math.inf}, "infinity in the stated bound"),
        ({"status": "solved"}, "no status 'solved'"),
        ({"status": "optimal", "bound": 0.0999}, "gap 0.0001 is above the 1e-05 asked"),
    ],
)
def test_a_false_claim_is_rejected(change, cause):
    assert cause in verify(replace(line_result(), **change)).cause


def test_a_binary_variable_must_be_exactly_0_or_1():
    assert verify(line_result(x=1, lower=0, upper=1, binary=True))
    assert "not 0 or 1" in verify(line_result(x=5e-324, lower=0, upper=1, binary=True)).cause


def test_optimal_needs_either_gap_or_a_warning():
    result = replace(line_result(), status="optimal", bound=0.09)
    for options in (Options(rel_gap=0.11, abs_gap=0), Options(rel_gap=0, abs_gap=0.011)):
        verdict = verify(replace(result, options=options))
        assert verdict.valid and not verdict.warnings
    assert not verify(replace(result, options=Options(rel_gap=0.09, abs_gap=0.009)))
    verdict = verify(replace(result, warnings=("no smaller gap can be proved",)))
    assert verdict.valid and "no smaller gap can be proved" in verdict.warnings[0]


@pytest.mark.parametrize(
    "change",
    [{"Q": [[1]]}, {"c": [1]}, {"lower": 0}, {"upper": 4}, {"constant": 1}, {"sense": "max"}],
)
def test_another_instance_is_told_apart_by_what_differs(change):
    same = {"Q": [[0]], "c": [0.1], "lower": 1, "upper": 3, "name": "renamed"}
    assert verify(line_result(), BoxQP(**same))
    (part,) = change
    assert verify(line_result(), BoxQP(**same | change)).cause.endswith(f": {part} differs")


def test_arguments_of_the_wrong_type_are_bad_input():
    with pytest.raises(InputError, match="must be a Result or a path, not BoxQP"):
        verify(line_result().problem)
    with pytest.raises(InputError, match="must be a BoxQP, a QP or a path, not int"):
        verify(line_result(), 3)


def result_with_every_array():
    problem = BoxQP(1 - np.eye(3), np.zeros(3), lower=-1)
    leaf = Leaf([0, 0, 0], [[1, 2, 3]], [0.5])
    return result_of(problem, [1, 1, -1], -9, (Rule.DIRECTION, [1, 0, 0]), leaf, leaf)


MALFORMED = {
    "shorter": lambda array: array[:-1],
    "longer": lambda array: np.concatenate([array, array]),
    "empty": lambda array: array[:0],
    "scalar": lambda array: array.flat[0],
    "no dimension": lambda array: np.array(array.flat[0]),
    "extra dimension": lambda array: array[..., None],
    "none": lambda array: None,
    "text": lambda array: array.astype("S8"),
    "complex": lambda array: array.astype(complex),
    "objects": lambda array: array.astype(object),
    "flags": lambda array: array.astype(bool),
    "records": lambda array: np.zeros(array.shape, "i4,f8"),
    "dates": lambda array: np.zeros(array.shape, "datetime64[s]"),
    "NaN": lambda array: array * np.nan,
    "infinite": lambda array: array + np.inf,
    "largest": lambda array: np.full(array.shape, 2**64 - 1, np.uint64),
    "least": lambda array: np.full(array.shape, -(2**63)),
}


@pytest.fixture(scope="module")
def results_with_arrays():
    assert verify(result_with_every_array()).bound == -1
    stiff = np.triu(np.random.default_rng(0).integers(-9, 10, (24, 24))) + 10**12 * (
        1 - 8 * np.eye(24, dtype=int)
    )
    solved = [hpcqp.solve(each) for each in (concave_on_a_polytope(6), hpcqp.qubo(stiff))]
    for way in (0, 4):  # a clique with a tail
        with as_if_large(way):
            solved.append(hpcqp.solve(hpcqp.maxcut([*combinations(range(5), 2), (0, 5)])))
    spool = MemorySpool()
    places = np.array([[*spool.put(packed(result_with_every_array().proof)), 3]])
    top = proof_of([plain_certificate(Rule.BLOCK, 0.0, block_places=places)], **spool.contents())
    return [result_with_every_array(), *solved, replace(result_with_every_array(), proof=top)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [part.name for part in fields(Proof)])
def test_a_malformed_array_is_a_rejection_and_no_crash(name, results_with_arrays):
    result = next(each for each in results_with_arrays if getattr(each.proof, name).size)
    assert verify(result).valid
    for label, spoil in MALFORMED.items():
        proof = replace(result.proof, **{name: spoil(getattr(result.proof, name))})
        verdict = verify(replace(result, proof=proof))
        is_harmless = label == "longer" and name in ("blocks", "block_pieces")  # a KILL leaves such
        assert verdict.valid if is_harmless else not verdict.valid and verdict.cause, label


def test_narrow_and_byte_swapped_types_mean_the_same():
    result = result_with_every_array()
    for whole, real in (("i1", "f2"), (">i2", ">f4")):
        arrays = {
            name: array.astype(real if array.dtype.kind == "f" else whole)
            for name, array in vars(result.proof).items()
        }
        assert verify(replace(result, proof=Proof(**arrays))) == verify(result)


def test_block_sizes_that_add_up_to_no_nodes_are_a_rejection_and_no_crash():
    result = result_of(BoxQP([[0]], 0, 0, 0), [0], 0, POINT)
    assert verify(result).valid
    proof = replace(result.proof, block_places=np.array([[0, 0, 0]]))
    assert "belong to no node" in verify(replace(result, proof=proof)).cause
