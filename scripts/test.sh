#!/bin/bash
# Runs the tests, two files at a time. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/setup.sh dev
export PATH=$PWD/.venv/bin:$PATH

# Compiled once here, so that no test waits for it.
python -c 'import hpcqp; hpcqp.solve(hpcqp.QP([[0]], [0], A_ub=[1], b_ub=1))'
exec pytest --numprocesses 2 --dist loadfile "$@"
