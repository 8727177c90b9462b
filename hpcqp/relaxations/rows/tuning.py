"""What rows add to the constants in triangle/tuning.py. They too affect speed only.

Costs are scaled so that, within the equalities' space, their entries have root mean square 1. A
pair gives the value for a node of two-valued variables, and for one of continuous variables.
"""

from hpcqp.relaxations.triangle.tuning import Separation

LINEAR_SHARE = 0.1  # the weight of the linear costs in that scale
PENALTY = (10.0, 45.0)
PRODUCT_SHARE = (0.25, 1.0)  # of the penalty
DIAGONAL_SHARE = (4.0, 1.5)
PROOF_DIAGONAL_SHARE = 7.0  # of the softer penalty
STEPS_PER_ROUND, REMEMBERED_STEPS = (11, 18), 4
CUT_CURVATURE, PROOF_CUT_CURVATURE, LEAST_SPREAD = 0.01, 0.03, 0.16
MOST_SLACK = 4.0  # of a scaled inequality at the centre
MOST_PAIRED_ROWS = 60  # whose products with each other are held, or m if that is more
RESOLUTION = 1e-9  # of an estimate, for each row of Y
FEWEST_ALLOWED_ROUNDS = 60
SETTLED = 1.5  # a node stalls only while its penalty term is this many times below its gap

COLUMNS_PER_ROW, MOST_COLUMNS = 0.37, 96
# A child's factor keeps the columns whose squared length is above LIVE, and some more.
LIVE, SPARE_COLUMNS = 0.2, 6

FLOOR = 1e-3  # of a variable's costs, that counts as its error however well Y fits
LARGEST_MULTIPLIER = 1e4  # that a child inherits; its costs can be far below its parent's

# The rounds after which points are offered
ROOT_ROUNDINGS, ROUNDINGS = (2, 6, 10, 18, 34, 66, 130), (3, 18, 66)

AT_THE_ROOT = Separation((6.5, 3, 1.4, 0), 1.25, 260, (0, 3, 10, 0))
BELOW_THE_ROOT = Separation((6.5, 3, 1.4, 0), 1.25, 260)
PRODUCTS_PER_ROW = 20  # of two bounds, that are added in a round
# Their penalty grows, at this rate a round, while the rows of V are within CORNER of an end.
CORNER, MOST_STIFFENING, STIFFENING_RATE = 0.5, 5.0, 1.5

# Nodes that are convex but for their binary variables
MOST_CONVEX_ROWS = 600
MOST_LAG = 10.0  # of the low-rank bound behind the convex one, in gaps, for that method to go on
RETRY_SHARE = 0.5  # of the variables, that are left when it is tried again
DECIDED, ROUNDED_SHARE = 1e-6, 0.05  # a point is offered if so near the ends, or else so often
IN_USE = 1e-4  # a binary variable so far above its lower end may be rounded up
