"""The low-rank solver's constants. They affect speed only: no bound relies on any of them.

They were fitted by paired random trials on the public instances and on generated ones. Costs are
scaled so that the Hessian's entries have root mean square 1; m is the number of rows.
"""

from typing import NamedTuple


class Separation(NamedTuple):
    new_cuts: tuple[float, ...]  # of each size, for each row, in a round
    seeds: float  # for each of those on five rows or more
    rows_per_turn: int  # a round tries the triangles that start at up to this many rows
    first_rounds: tuple[int, ...] = (0, 0, 0, 0)  # in which each size is sought


# The factor V. Too few columns leave negative eigenvalues that no step can reach.
FEWEST_COLUMNS_PER_ROW = 0.35
ENOUGH_COLUMNS = 96  # until more are alive
ALIVE = 0.09  # a column with a larger squared length counts as alive
SPARE_SHARE, SPARE_COLUMNS = 1.22, 4  # V has this many times the live columns, and some more
MOST_COLUMNS_PER_ROW, MOST_COLUMNS = 0.45, 192
SHAKE = 0.012  # added to a parent's factor, so that a child starts off its saddle point
SHAKEN_ROWS = 150  # beyond them the shake is thinned, or it would pass for live columns
LEAST_SPREAD = 0.13  # a column's squared length is kept above this, for one near 0 grows slowly
ROUNDS_PER_ALIGNMENT = 5

# The augmented Lagrangian
PENALTY = 14.0
PENALTY_SHARES = (1.0, 0.45, 0.24, 0.22)  # for cuts on 3, 5, 7 and 9 rows
LIGHTEST_ROW, HEAVIEST_ROW = 1e-2, 10.0  # of the weights that scale a cut's penalty
SOFTENING = 0.93  # of the penalty, after a round whose estimate fell or was past the cutoff
STEPS_PER_ROUND = 8
ROW_STEPS, MOST_STEPS = 500, 24  # a small node takes more, for each round has a fixed cost
REMEMBERED_STEPS = 5
CUT_CURVATURE = 0.003  # the weight of the cuts beside the costs in the preconditioner
LEAST_CURVATURE = 0.1
THIN, FEWEST_THIN_ROWS = 0.3, 200  # a G with a smaller share of its entries is held by rows

# Separation
AT_THE_ROOT = Separation((12, 3, 2.2, 1), 1.4, 260, (0, 2, 9, 16))
BELOW_THE_ROOT = {  # from so many rows on; the dearer a step, the more it pays to choose cuts well
    0: Separation((6.5, 3, 1.4, 0), 1.25, 260),
    60: Separation((6, 4, 4.5, 0), 1.2, 55),
    130: Separation((6, 4, 4.5, 2.4), 1.2, 55),
    260: Separation((6, 5, 7, 7), 2, 55),
}
LEAST_VIOLATION = 0.016  # halved whenever hardly any cut reaches it
USUAL_SPREAD, LEAST_LOOSENESS = 0.25, 0.05  # it shrinks with the mean of 1 - Y_0i^2 below this
LEAST_MULTIPLIER = 0.014  # of the mean; a cut with less is dropped

# Turning the estimate into a bound
PROOF_LEAD = 6.0  # try once the estimate passes the cutoff by this many times the penalty term
PROOF_PENALTY_SHARE = 0.125
PROOF_CUT_CURVATURE = 0.012
PROOF_LEAST_SPREAD = 0.13
PROOF_STEPS = 96
PROOF_PIECES = 6  # of those steps, after each of which a cheap test may end them
PROOF_STAGES = 7
PROOF_PATIENCE = 1.8  # go on while this many stages like the last would reach the cutoff
ROUNDS_BETWEEN_PROOFS = 4
COOLING = 0.77  # of the penalty, after a failed proof
MOST_PROOFS = 8
RESOLUTION = 3e-6  # of an estimate in single precision, relative to the sum of |y|
RANK_ONE = 0.02  # Y counts as xx' when their entries differ by less on average
LEAF_LOSS, OPEN_LOSS = 0.02, 0.002  # of the distance to the cutoff, for shorter multipliers
FEWEST_THRIFTY_ROWS = 60  # smaller certificates are not worth shortening
SLOW_PROOF_SECONDS = 1.0  # a slower one is hurried if time is short

# The bound of a node that will be split
LAST_PROOF_STEPS = 40
SKIPPED_GENERATIONS = 4  # that go without one
FAR = 3.0  # rows' shares of the estimate; further from the cutoff, only one generation does
FEWEST_ROWS_TO_SKIP = 60
CLEARLY_OPEN = 10  # times the resolution; nearer the cutoff, rounding may be what keeps it open

# When to split
FEWEST_ROOT_ROUNDS = 7
INHERITED_PATIENCE = 0.42  # the share of its parent's rounds that a child gets in any case
STALL_ROUNDS = 4
STALL_WINDOW = 0.4  # progress is judged over this share of the rounds, if that is more
STALL_SHARE = 1.0  # of the distance to the cutoff, that those rounds must cover
ROOT_STALL_SHARE = 0.65, 0.25  # on a box, and under rows
AWAITED_LEAD = 2.7  # that distance runs on past the cutoff, for this many times the penalty term
ROWS_OF_REACH = 1.7  # and counts up to this many rows' share of the estimate
GAIN_OF_A_SPLIT = 0.3  # of a row's share
MOST_ROUNDS = 200
GAIN_POWER, CUT_POWER = 0.75, 0.25  # in a variable's score
CONVEX_DISCOUNT = 0.25  # bisection gains less than fixing a variable

# Incumbents
ROUNDS_PER_ROUNDING = 4
HYPERPLANES = 8
