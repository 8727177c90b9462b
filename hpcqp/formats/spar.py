"""The .in format of the spar library: n, c, then Q. Maximise x'Qx/2 + c'x on [0,1]^n."""

from hpcqp.formats import dense
from hpcqp.formats.restate import restated, warn_of_restatement
from hpcqp.formats.table import Table
from hpcqp.model.problem import QP, BoxQP


def read(table: Table) -> BoxQP:
    n = table.n
    hint = "; if it is in the thesis's format, give --format thesis" * (dense.surplus(table) == 1)
    dense.check_count(table, n + n * n, "c, then Q", hint)
    return BoxQP(dense.exact_matrix_after(table, n), table.exact[1 : n + 1], sense="max")


def write(problem: QP) -> str:
    standard = restated(problem, 0, 1, "max")
    warn_of_restatement(problem, 0, 1, "max", lost_constant=standard.constant)
    return dense.text_of([[problem.n], standard.c, *standard.Q])
