"""The low-rank solver's constants. They affect speed only: no bound relies on any of them.

They were fitted by paired random trials on the public instances and on generated ones. Costs are
scaled so that the Hessian's entries have root mean square 1; m is the number of rows.
"""

# The factor V
COLUMNS_PER_ROW = 0.37  # too few leave negative eigenvalues that no step can reach
MOST_COLUMNS = 96
SHAKE = 0.012  # added to a parent's factor, so that a child starts off its saddle point
LEAST_SPREAD = 0.16  # a column's squared length is kept above this, for one near 0 grows slowly
ROUNDS_PER_ALIGNMENT = 5

# The augmented Lagrangian
PENALTY = 15.0
PENALTY_SHARES = (1.0, 0.4, 0.2)  # for cuts on 3, 5 and 7 rows
STEPS_PER_ROUND = 10
REMEMBERED_STEPS = 4
CUT_CURVATURE = 0.006  # the weight of the cuts beside the costs in the preconditioner

# Separation
NEW_CUTS_PER_ROW = (6.5, 3.0, 1.4)  # in a round, on 3, 5 and 7 rows
FIRST_ROUNDS = (0, 3, 10)  # at the root, in which each size is sought
SEEDS_PER_CUT = 1.25
LEAST_VIOLATION = 0.023  # halved whenever hardly any cut reaches it
LEAST_MULTIPLIER = 0.025  # of the mean; a cut with less is dropped

# Turning the estimate into a bound
PROOF_LEAD = 5.5  # try once the estimate passes the cutoff by this many times the penalty term
PROOF_PENALTY_SHARE = 0.14
PROOF_CUT_CURVATURE = 0.03
PROOF_STEPS = 70
PROOF_STAGES = 7
PROOF_PATIENCE = 1.8  # go on while this many stages like the last would reach the cutoff
ROUNDS_BETWEEN_PROOFS = 4
COOLING = 0.7  # of the penalty, after a failed proof
MOST_PROOFS = 8
LAST_PROOF_STEPS = 40  # for a node that will be split
RESOLUTION = 3e-6  # of an estimate in single precision, relative to the sum of |y|
RANK_ONE = 0.02  # Y counts as xx' when their entries differ by less on average

# When to split
FEWEST_ROOT_ROUNDS = 7
STALL_ROUNDS = 4
STALL_SHARE = 1.2  # of the distance to the cutoff, that STALL_ROUNDS rounds must cover
ROOT_STALL_SHARE = 0.25
ROWS_OF_REACH = 2.0  # that distance counts up to this many rows' share of the estimate
MOST_ROUNDS = 200
CONVEX_DISCOUNT = 0.25  # bisection gains less than fixing a variable

# Incumbents
ROUNDS_PER_ROUNDING = 4
HYPERPLANES = 8
