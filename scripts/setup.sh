#!/bin/bash
# Makes .venv/ with hpcqp and an mpiexec in it. Needs Python 3.11 or later and nothing else.
# Usage: scripts/setup.sh [EXTRAS]   such as "dev" or "dev,peers"
# PYTHON names the interpreter. HPCQP_SITE_MPI=1 leaves out or removes the mpich wheel, for a
# site's own MPI.
set -euo pipefail
cd "$(dirname "$0")/.."

python=${PYTHON:-python3}
extras=${1:-}
mpi=site
[ -n "${HPCQP_SITE_MPI:-}" ] || mpi=wheel extras=mpich${extras:+,$extras}

# One stamp for each set of extras and state of setup.cfg, written only after a whole install.
stamp=.venv/installed-$mpi-$( (echo "$extras $PWD"; cat setup.cfg) | cksum | cut -d' ' -f1)
[ -e "$stamp" ] && exit 0

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "error: hpcqp needs Python 3.11 or later; name one in PYTHON" >&2
    exit 1
fi
echo "Installing hpcqp into .venv/" >&2
[ -x .venv/bin/pip ] || "$python" -m venv .venv
# A change of MPI voids the stamps of the other choice, or going back would do nothing.
if [ "$mpi" = site ]; then
    rm -f .venv/installed-wheel-*
    # mpi4py prefers the wheel's library to the site's, and its mpiexec comes first on the PATH.
    if .venv/bin/python -m pip show --quiet mpich 2>/dev/null; then
        .venv/bin/python -m pip uninstall --quiet --yes mpich
    fi
else
    rm -f .venv/installed-site-*
fi
.venv/bin/python -m pip install --quiet --editable ".${extras:+[$extras]}"
touch "$stamp"
