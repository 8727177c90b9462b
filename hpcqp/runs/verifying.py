"""Bringing a result file to the checker, which opens none; on one process or on a team."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hpcqp.model.problem import QP
from hpcqp.parallel.team import Loss, Team
from hpcqp.proof.checker import Verdict, check
from hpcqp.proof.exact import Objective
from hpcqp.proof.parts import Findings, findings_of
from hpcqp.proof.reader import Turns
from hpcqp.proof.rejection import Rejection
from hpcqp.store.files import opened
from hpcqp.store.instances import get_problem, has_symmetric_matrix
from hpcqp.store.proofs import streamed_proof
from hpcqp.store.results import REPEATED_LABELS, get_result
from hpcqp.support.errors import HpcqpError, InputError

SHARED_FROM_BYTES = 2**20  # a smaller file is checked sooner than the ranks have all opened it


def check_file(
    path: Path,
    instance: QP | None,
    team: Team | None = None,
    progressed: Callable[[float], None] = lambda _share: None,
) -> Verdict:
    """On rank 0, while the others `assist`."""
    is_result = False
    try:
        with opened(path, "result") as file:
            is_result = True  # from here on, damage is a rejection
            labels = {name: file.attrs.get(name) for name in REPEATED_LABELS}
            result = get_result(file, path, streamed_proof(file))
            if not has_symmetric_matrix(file):
                raise InputError("the stored Q is not symmetric: a coefficient was changed")
            if team is None or team.size == 1 or file.id.get_filesize() < SHARED_FROM_BYTES:
                return check(result, instance, labels, Turns(progressed=progressed))
            with _assisted(team, path, result.problem.hash) as others:
                return check(result, instance, labels, Turns(0, team.size, progressed), others)
    except (InputError, MemoryError) as error:
        if not is_result:
            raise
        return Verdict(valid=False, cause=str(error).removeprefix(f"{path}: "))


def assist(team: Team) -> None:
    """The part of a rank other than 0, until that shares None."""
    while order := team.share(None):
        path, identity = order
        turns = Turns(team.rank, team.size, lambda _share: team.exit_if_orphaned())
        try:
            with opened(path, "result") as file:
                problem, proof = get_problem(file), streamed_proof(file)
                if proof is None or (problem.hash, _stamp(path)) != identity:
                    raise Rejection("the file is not the same on every rank")
                team.send(0, findings_of(problem, Objective(problem), proof, turns))
        except (Rejection, InputError, MemoryError) as error:
            team.send(0, Rejection(str(error).removeprefix(f"{path}: ")))


@contextmanager
def _assisted(team: Team, path: Path, problem_hash: str) -> Iterator[Callable[[], list[Findings]]]:
    """Every rank is heard, whatever becomes of rank 0's own check."""
    team.share((path.absolute(), (problem_hash, _stamp(path))))
    answers: dict[int, Findings | Rejection] = {}

    def hear_all() -> None:
        since = time.perf_counter()
        while len(answers) < team.size - 1:
            team.wait(since)
            for rank, answer in team.receive():
                if isinstance(answer, Loss):
                    raise HpcqpError(answer.cause)
                answers[rank] = answer

    def others() -> list[Findings]:
        hear_all()
        for answer in answers.values():
            if isinstance(answer, Rejection):
                raise answer
        return [answer for answer in answers.values() if isinstance(answer, Findings)]

    try:
        yield others
    except (OSError, ValueError, MemoryError):  # damage that rank 0 has met itself
        hear_all()
        raise
    hear_all()


def _stamp(path: Path) -> bytes:
    """A result ends with its checksum."""
    with open(path, "rb") as file:
        file.seek(-64, 2)
        return file.read()
