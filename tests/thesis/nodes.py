"""Small random problems and nodes, and a monitor whose answers a test can steer."""

import numpy as np

import hpcqp
from hpcqp.model.options import Options
from hpcqp.relaxations import relaxation_for
from hpcqp.search.box import Box
from hpcqp.search.objective import Objective

FIXED = ("diag", "tridiag", "block", "full")
RELAXATIONS = (*FIXED, "dynamic")
FIGURE_A1 = """4
-16.359574 -1.943416 -1.910960 -4.029852
-1.943416 13.542050 9.425036 8.156076
-1.910960 9.425036 -12.484713 1.502217
-4.029852 8.156076 1.502217 4.976934
6.676918 -6.663029 -6.772794 0.967719
-1.146471
"""


def off_centre_problem(n, seed, scale=1.0, sense="min"):
    """A box away from the origin, but with a gradient small enough to leave the problem hard."""
    rng = np.random.default_rng([n, seed])
    Q = rng.normal(size=(n, n))
    Q = Q + Q.T
    lower = rng.uniform(-3, 3, n)
    upper = lower + rng.uniform(0.5, 2, n)
    c = 0.3 * rng.normal(size=n) - Q @ (lower + upper) / 2
    return hpcqp.BoxQP(scale * Q, scale * c, lower, upper, scale * rng.normal(), sense)


def node_of(problem, box=None):
    objective = Objective(problem)
    return objective.restricted(Box(*box) if box else objective.root)


class FakeMonitor:
    """Knows no point, and asks for a stop at the poll numbered `stop_at`."""

    incumbent = cutoff = np.inf

    def __init__(self, stop_at=np.inf, seconds_left=np.inf, **options):
        self.options, self.random = Options(**options), np.random.default_rng(0)
        self.offers, self.polls = [], 0
        self._stop_at, self._seconds_left = stop_at, seconds_left

    def offer(self, points):
        self.offers.append(points.copy())

    def local_optimum(self, v):
        return None

    def must_stop(self, seconds_needed=0.0):
        self.polls += 1
        return self.polls >= self._stop_at or seconds_needed >= self._seconds_left


def relax(sub, relaxation, warm=None, **settings):
    """The relaxation's answer, and the monitor that it talked to."""
    monitor = FakeMonitor(relaxation=relaxation, **settings)
    relaxation = relaxation_for(monitor.options, has_rows=sub.rows is not None)
    return relaxation(sub, warm, monitor), monitor


def bound_of(sub, relaxation, **settings):
    relaxed, _ = relax(sub, relaxation, **settings)
    assert relaxed.complete
    return relaxed.certificate.bound


def size_of(sub):
    return np.abs(sub.matrix).sum()
