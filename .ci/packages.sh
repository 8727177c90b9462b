#!/bin/bash
# Installs the Debian packages that the tests need, if any is missing. Run it as root.
set -euo pipefail

wanted=(slurmctld slurmd slurm-client slurmdbd mariadb-server-core munge
    gridengine-master gridengine-exec gridengine-client
    iproute2 procps util-linux git openmpi-bin octave chromium texlive-latex-recommended)
missing=()
for package in "${wanted[@]}"; do
    state=$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null || true)
    [ "$state" = installed ] || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

echo "Installing ${missing[*]}" >&2
export DEBIAN_FRONTEND=noninteractive
# The tests make a Grid Engine cell of their own.
echo 'gridengine-common shared/gridengineconfig boolean false' | debconf-set-selections
apt=(apt-get --quiet --yes -o DPkg::Lock::Timeout=600)
"${apt[@]}" update
"${apt[@]}" install --no-install-recommends "${missing[@]}"
