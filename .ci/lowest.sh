#!/bin/bash
# The main job in a fresh copy, with each library at the lowest version that setup.cfg allows:
# on the mpich wheel, and then on the system's Open MPI after HPCQP_SITE_MPI=1.
set -euxo pipefail
cd "$(dirname "$0")/.."
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
git ls-files -z hpcqp scripts inputs sge setup.cfg pyproject.toml README.md |
    xargs -0 cp --parents --target-directory "$copy"
cd "$copy"

sed -n '/^install_requires/,/^$/s/^ *\(.*\)>=/\1==/p' setup.cfg >lowest.txt
[ "$(wc -l <lowest.txt)" = "$(sed -n '/^install_requires/,/^$/p' setup.cfg | grep -c '^ ')" ]
export PIP_CONSTRAINT=$PWD/lowest.txt PIP_COMPILE=0
scripts/setup.sh
export PATH=$PWD/.venv/bin:$PATH
rm inputs/rand170-*  # the small ones show as much

hpcqp doctor | tee doctor.txt
grep -q 'one thread a rank' doctor.txt
scripts/demo.sh
bash sge/psdpbb.sh
hpcqp solve inputs/rand020-100-1.in --textbook --sdp-solver picos --node-limit 3 --json | tee run.json
python - <<'PYTHON'
import json
import random
import hpcqp

assert hpcqp.load(json.load(open("run.json"))["result_file"]).options.textbook
rows = {"A_ub": [[1, 2, 0], [0, 1, 2]], "b_ub": [2, 2], "A_eq": [[1, 1, 1]], "b_eq": [1.5]}
problem = hpcqp.QP([[-2, 1, 0], [1, -2, 0], [0, 0, -2]], [0, 0, 0], **rows)
for relaxation in ("triangle", "bundle"):
    assert hpcqp.verify(hpcqp.solve(problem, relaxation=relaxation)).valid
weights = random.Random(0).choices([-0.3, 0.3], k=1200)
torus = hpcqp.maxcut([(i, (i + step) % 600, weights.pop()) for i in range(600) for step in (1, 24)])
hpcqp.solve(torus, time_limit=60).save("torus.h5")
assert hpcqp.verify("torus.h5", torus).status == "optimal"
PYTHON

HPCQP_SITE_MPI=1 scripts/setup.sh
[ ! -e .venv/bin/mpiexec ]
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
export OMPI_MCA_btl=self,vader
hpcqp doctor | tee doctor.txt
grep -q 'Open MPI' doctor.txt
NSLOTS=2 bash sge/psdpbb.sh

hpcqp verify results/
hpcqp report results/ --html report.html --table scaling | tee report.txt
grep -q bundle report.txt
scripts/setup.sh
[ -x .venv/bin/mpiexec ]
