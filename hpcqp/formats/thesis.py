"""The format of Hu's thesis: n, A, b, then c. Minimise x'Ax + 2b'x + c on [-1,1]^n."""

from hpcqp.formats import dense
from hpcqp.formats.restate import restated, warn_of_restatement
from hpcqp.formats.table import Table
from hpcqp.model.problem import QP, BoxQP


def read(table: Table) -> BoxQP:
    n = table.n
    hint = "; the last line, the constant c, may be missing" * (dense.surplus(table) == 0)
    dense.check_count(table, n * n + n + 1, "A, b, then c", hint)
    A, b, c = dense.exact_matrix_after(table, 0), table.exact[-n - 1 : -1], table.exact[-1]
    return BoxQP(2 * A, 2 * b, lower=-1, upper=1, constant=c, sense="min")


def write(problem: QP) -> str:
    standard = restated(problem, -1, 1, "min")
    warn_of_restatement(problem, -1, 1, "min")
    return dense.text_of([[problem.n], *standard.Q / 2, standard.c / 2, [standard.constant]])
