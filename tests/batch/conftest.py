import shutil

import pytest

from tests.batch.cluster import started
from tests.batch.helpers import write_easy
from tests.support import BIN, ROOT, run


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    """So that jobs with short wall times do not spend them on compiling."""
    folder = tmp_path_factory.mktemp("warm")
    write_easy(folder / "a.in")
    for flags in ([], ["--relaxation", "bundle"]):
        run("solve", folder / "a.in", "-o", folder, *flags)


@pytest.fixture(scope="session", params=["slurm", "sge"])
def _daemons(request, tmp_path_factory):
    with started(request.param, tmp_path_factory.mktemp("daemons") / "log") as cluster:
        yield cluster


@pytest.fixture
def cluster(_daemons, compiled):
    yield _daemons
    _daemons.cancel_all()
    _daemons.drain()


@pytest.fixture
def clone(tmp_path):
    """What the ready-made jobs need of a clone that has been set up."""
    root = tmp_path / 'my "clone" isn\'t $x'
    for folder in ("sge", "slurm"):
        shutil.copytree(ROOT / folder, root / folder)
    (root / ".venv").symlink_to(BIN.parent)
    return root
