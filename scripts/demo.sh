#!/bin/bash
# The main job on the instances in inputs/: convert, solve on two MPI ranks, report.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/setup.sh
export PATH=$PWD/.venv/bin:$PATH

hpcqp convert inputs/*.in
mpiexec -n 2 hpcqp solve inputs/
hpcqp report results/
