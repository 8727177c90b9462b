import pytest

from hpcqp.model.options import Options
from hpcqp.parallel.run import prepare
from hpcqp.parallel.team import Team


@pytest.fixture(scope="package", autouse=True)
def kernels():
    """From the cache. A kernel that a test calls first would be compiled afresh."""
    prepare(Team(), Options(relaxation="diag"))
