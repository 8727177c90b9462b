import json
import signal
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from hpcqp.cli.main import main
from hpcqp.model.problem import BoxQP
from tests.survival.running import WEAK, saved


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results"


@pytest.fixture
def solve(tmp_path, out):
    """`hpcqp solve` in this process, which spares a second of start-up. It takes problems too."""
    handlers = {number: signal.getsignal(number) for number in signal.Signals}

    def invoke(*arguments, status=0, folder=out):
        words = [saved(tmp_path, x, x.hash) if isinstance(x, BoxQP) else x for x in arguments]
        words = ["solve", *WEAK, "--json", "-o", folder, *words]
        done = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
        assert done.exit_code == status, done.output
        runs = [json.loads(line) for line in done.stdout.splitlines()]
        return SimpleNamespace(runs=runs, run=runs[0] if runs else None, log=done.stderr)

    yield invoke
    for number, handler in handlers.items():
        if signal.getsignal(number) != handler:
            signal.signal(number, handler)


@pytest.fixture
def private_disk(tmp_path):
    """Makes a tmpfs that is mounted in a namespace of its own, and reached through /proc."""
    holders = []

    def mount(options):
        point = tmp_path / f"disk{len(holders)}"
        point.mkdir()
        script = 'mount -t tmpfs -o "$1" tmpfs "$0" && echo mounted && read -r line'
        try:
            holder = subprocess.Popen(
                ["unshare", "--mount", "sh", "-c", script, point, options],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
            )
        except FileNotFoundError:
            pytest.skip("unshare is not installed")
        holders.append(holder)
        if not holder.stdout.readline():
            pytest.skip("mounting in a private namespace is not permitted")
        return Path(f"/proc/{holder.pid}/root{point}")

    yield mount
    for holder in holders:
        holder.communicate()
