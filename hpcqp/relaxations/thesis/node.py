import numpy as np
from hpcqp.relaxations.interface import Relaxed
from hpcqp.relaxations.thesis.direct import solve_directly
from hpcqp.relaxations.thesis.pace import Pace
from hpcqp.relaxations.thesis.products import pattern_of


def relax_thesis(sub, warm, monitor):
    k, pace = len(sub.variables), Pace(monitor)
    scale = np.abs(sub.matrix).sum()
    try:
        s = solve_directly(sub.matrix / scale, pattern_of(monitor.options.relaxation, k), 1e-8, False, pace)
    except (ValueError, ArithmeticError):
        return Relaxed(None, np.zeros(k), None, not pace.stopped)
    monitor.offer(s.point[None])
    return Relaxed(s.certificate(sub, scale), s.sensitivities(), None, not pace.stopped)
