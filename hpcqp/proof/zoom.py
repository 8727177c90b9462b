"""The ZOOM rule: in variables where f is strongly convex, minimisers lie near a point."""

from fractions import Fraction

import numpy as np

from hpcqp.proof.box import MOST_BISECTIONS, Box
from hpcqp.proof.leaf import HEADROOM, ROUNDOFF, UNDERFLOW
from hpcqp.proof.rejection import Rejection, require
from hpcqp.support.arrays import Floats


def zoomed(box: Box, root: Box, rows: Floats) -> Box:
    """`rows` are the weights D and, in ticks, the point, the new centre and the new half-widths."""
    weights, ticks = rows[0].astype(float), rows[1:]
    block = np.flatnonzero(weights).tolist()
    require(block and all(box.half_widths[block]), "a zoom needs variables that are not fixed")
    require(box.freedom.free[block].all(), "a zoom on a variable that is in a row")
    whole = (ticks == np.rint(ticks)).all() and not ticks[:, weights == 0].any()
    require(whole, "a zoom needs whole ticks, for its own variables only")
    _require_convexity(box.f.Q[np.ix_(block, block)], weights[block])

    lengths = {
        i: [int(count) * (root.half_widths[i] >> MOST_BISECTIONS) for count in ticks[:, i]]
        for i in block
    }
    at_point = smaller = box
    for i, (point, centre, half_width) in lengths.items():
        nested = abs(point - centre) <= half_width <= box.half_widths[i] - abs(centre)
        require(nested and half_width, f"the zoom's point or interval is outside variable {i}'s")
        at_point, smaller = at_point.moved(i, point, 0), smaller.moved(i, centre, half_width)

    # In the norm of D no minimiser is further from the point than the pull that it can feel there.
    squared_radius = Fraction(0)
    for i, (point, _, _) in lengths.items():
        slope, swing = at_point.gradient[i], at_point.gradient_radius(i)
        up = swing - slope if point < box.half_widths[i] else 0
        down = swing + slope if point > -box.half_widths[i] else 0
        squared_radius += Fraction(max(up, down, 0), box.f.denominator) ** 2 / Fraction(weights[i])
    for i, (point, centre, half_width) in lengths.items():
        for end in (centre - half_width, centre + half_width):
            far_enough = Fraction(weights[i]) * (end - point) ** 2 >= squared_radius
            kept = abs(end) == box.half_widths[i]
            require(kept or far_enough, f"the zoom may cut off a minimiser in variable {i}")
    return smaller


@np.errstate(all="ignore")  # an overflow fails the last test
def _require_convexity(Q: Floats, weights: Floats) -> None:
    """Q >= D, because Q - 1.5 D is R'R up to an error whose norm is below D / 2."""
    cause = "f is not as convex as the zoom's weights say"
    require((weights > 0).all() and (Q.diagonal() >= weights).all(), cause)
    scales = np.ldexp(1.0, -(np.frexp(Q.diagonal())[1] // 2))  # powers of two round nothing
    scaled, spare = Q * scales[:, None] * scales, weights * scales * scales / 2
    S = scaled - np.diag(3 * spare)
    try:
        R = np.linalg.cholesky(S).T
    except np.linalg.LinAlgError:
        raise Rejection(cause) from None
    errors = np.abs(S - R.T @ R) + len(S) * ROUNDOFF * (np.abs(R).T @ np.abs(R))
    errors += 4 * ROUNDOFF * np.abs(scaled)
    norm = max(errors.sum(axis=0).max(), errors.sum(axis=1).max())
    require(HEADROOM * norm + UNDERFLOW**0.25 <= spare.min(), cause)
