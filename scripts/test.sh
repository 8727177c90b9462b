#!/bin/bash
# Runs the tests. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/setup.sh dev
export PATH=$PWD/.venv/bin:$PATH

exec pytest "$@"
