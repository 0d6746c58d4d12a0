"""Every number that tunes the convex solvers, by the module that uses it. None of them changes what "holds" means.

They were chosen by measurement on lines, lattices and conformal arrays. Times are those of a reference core: they pick
a method from a problem's size, and are never compared with a clock.
"""

# effort: the cost of one step
FLOPS_PER_S = 3e10
NEWTON_FIXED_S, NEWTON_ROW_S = 3e-4, 2e-7
GRADIENT_FIXED_S, GRADIENT_ROW_S, GRADIENT_PRODUCT_S = 6e-5, 3e-8, 2e-10
KERNEL_ROW_S, KERNEL_PRODUCT_S = 1.3e-9, 1.2e-10
LATTICE_FLOPS, DENSE_FLOPS = 400, 12  # to build one entry of the Newton matrix, or to add one row to it
MATRIX_BYTES, NEWTON_BYTES = 120, 80  # for each entry, with the copies and the finer directions of finishing
SAMPLED_SHARE = 0.0, 1.3, 0.55  # rows for each point of the plain grid, by the axes of the domain
NEWTON_STEPS, CHECKING_STEPS, GRADIENT_STEPS = 50, 35, 700  # in one candidate

# effort: the dearest interior-point step that each job can afford
SCORE_NEWTON_S, QUICK_NEWTON_S, REFINE_NEWTON_S, CERTIFY_NEWTON_S = 1.5e-3, 0.03, 0.4, 0.6
LEAST_KERNEL_NEWTON_S = 6e-4  # under which a whole search takes less time than the kernel takes to compile
MOST_KERNEL_MIXING = 1e7  # terms, from the elements off a lattice to their table
CERTIFY_BYTES = 3e9
GENERAL_PRODUCTS = 2.5e5  # rows times unknowns squared, up to which cvxpy and HiGHS are quick
DEEP_DB = -45.0  # First-order steps crawl under a lower ceiling.

# Samples for each lobe's width. Where there are three, they are for a domain of 0, 1 and 2 axes.
SCORE_PER_LOBE = 6, 10, 6
GENERAL_PER_LOBE = 1, 16, 6
FINISH_PER_LOBE, LARGE_FINISH_PER_LOBE = 10, 6  # The second is for all but the smallest planar arrays.
HUGE_SCORE_PER_LOBE = 4  # where no such step is affordable
BORDER_DENSITY = 1.5  # of the samples on borders, over that of the grid

# model
GUARD_DB = 20.0  # With no limit on the gain, the power may be this far over the least that fills the beam.
POWER_ITERATIONS, MOST_DENSE_BEAM_POINTS = 12, 4000  # in finding the least power that fills the beam
MOST_LIT_POINTS, WELL_LIT_SHARE = 50, 0.9  # in guessing which element will be the strongest
FAR_UNDER_DB = 4.0  # A large design is finished without the samples that are further under their ceilings.
MOST_ROTATED = 256  # unknowns
LOWEST_NEPERS = -14.0  # stops a goal that nothing else bounds
GOAL_SHARE = 0.01  # what a neper of the goal costs, as a share of the ripple limit
FLOOR_PRICE = 0.02  # the same with nothing shaped, as a share of what it costs to lower the floors
GOAL_VIOLATION_COST = 3.0  # nepers of such a goal that a score is charged for a neper of violation
LEAST_POWER_NEPERS = -1.0  # under the least power that can fill the beam, so that it never binds
NEVER_BINDING_NEPERS = 9.0
PORT_COST = 10.0  # of a neper over a port's limit
VIOLATION_COST, VIOLATION_COST_SLOPE, MOST_COST_NEPERS = 0.1, 3.0, 0.3  # what a score is charged for a violation

# control
SPREADER_RIDGE = 1e-3
MOST_SPREADER_ENTRIES = 5e5  # control points times unknowns; a flat array with more is solved by conjugate gradients
SPREADER_TOLERANCE, SPREADER_STEPS = 1e-3, 60

# scorer
SCORE_STIFFNESS, GENTLE_STIFFNESS = (30, 100, 300, 1000), 10
SCORE_GRADIENT_STEPS, SOFT_GRADIENT_STEPS = 150, 40
SCORE_STEPS, CHECK_STEPS, PINNED_STEPS = 60, 30, 40
COLD_ROOM, WARM_ROOM, LEAST_ROOM = 0.1, 0.01, 1e-4  # the slack with which an interior-point solve starts
SCORE_TOLERANCE, GOAL_TOLERANCE = 1e-5, 1e-6
# A candidate is dropped once its estimate passes the best score by this share of a ripple, or these dB of a gain.
DROP_SHARE, GRADIENT_DROP_SHARE, DROP_DB = 1.0, 0.15, 0.3
SETTLING_STIFFNESS, SETTLING_STEPS, SETTLING_S = (300, 300, 1000, 1000, 1000, 1000, 3000, 3000), 400, 4.0
ENOUGH_SHARE, ENOUGH_VIOLATION_NEPERS = 0.7, 1e-3
HOPELESS_T, FLAT_T = 0.99, 0.999  # From here on, a front is one that no field follows.

# refinement
SETTLED_SHARES = 5e-4, 1e-3, 3e-3  # of the ripple, that samples may still miss on a small, middling and large array
SETTLED_DB, GOAL_SETTLED_DB, SETTLED_OVER_DB = 1e-4, 5e-4, 0.001
EDGE_SETTLED_DB_PER_SHARE = 2.0  # With nothing shaped, what the samples may miss of the level.
SETTLED_BACKOFF_DB_PER_SHARE = 10
NEARLY_TIMES, NEARLY_CROSSED_DB = 3.0, 0.1  # A front has settled at so many times those misses, and this crossing.
FREE_DB_PER_SHARE = 3  # by which ceilings are drawn in where that costs nothing that matters
LEAST_BACKOFF_DB, MOST_BACKOFF_DB, FIRST_CROSSED_DB = 0.0005, 0.6, 0.1
BACKOFF_SHARE = 0.15  # of the last round's crossing, by which the ceilings are drawn in when there is time
MOST_CROSSINGS = 1.5  # Where it costs nothing, they are drawn in by this many times that crossing.
MOST_MISSED_DB, RIPPLE_BACKOFF_DB = 0.02, 2e-4
RIPPLE_SHARE_PER_DB = 0.3  # about the most that lowering every ceiling by a dB adds to the ripple
NEAR_RIPPLE_SHARE, NEAR_BAND_DB, NEAR_CEILING_DB = 1 / 3, 0.5, 2.0  # Peaks this near a bound become samples.
CLOSE_CEILING_DB = 0.3  # The same for first-order rounds, which move a design less.
REST_PRICE_RISE, MOST_REST_PRICE = 10.0, 1000.0  # on breaking a limit, while that pays
CERTIFIED_LEAD_DB = 0.05  # of a goal other than the ripple, that a certified design may give away

# finish
LEAST_SETTLING_S = 60.0  # of planned time, for a large design to be settled first
AIM_SHARES = (1.0, 0.97, 0.94)  # of the ripple to stop at, tried in turn
REFINE_ROUNDS, CERTIFY_ROUNDS, AIMED_CERTIFY_ROUNDS, LEAST_CERTIFY_ROUNDS = 12, 8, 3, 3
LEADING_GRADIENT_ROUNDS, GRADIENT_ROUNDS = 3, 14
PROOF_ROUNDS, PROOF_STEPS = 4, 40  # first-order rounds, and then interior-point steps, whose duals are tried
REFINE_STEPS, FIRST_SPREAD_STEPS, CERTIFY_STEPS, SPARE_STEPS = 50, 150, 80, 10
# With fewer interior-point steps left than the first, a stage's answer must hold; under the second, the stage ends.
GRADIENT_STEPS_LEFT, REFINE_STEPS_LEFT, CERTIFY_STEPS_LEFT = (40, 20), (90, 30), 60
GRADIENTS_PER_STEP = 30
NEAR_ENOUGH_SHARE, NEAR_ENOUGH_OVER_DB, CERTIFY_OVER_DB, MOST_SPARE_DB = 0.012, 0.01, 0.002, 0.1
UNCERTIFIED_NEAR_ENOUGH_DB = 0.003  # what the samples may always miss, where no exact solve will follow
FIRST_STIFFNESS, MOST_STIFFNESS, STIFFENINGS = 3000.0, 1e5, (1.0, 1.2, 1.4)
MOVING_GRADIENT_STEPS, FIXED_GRADIENT_STEPS = 100, 150
LEAST_TOLERANCE, SMALL_TIGHTENING, GOAL_TIGHTENING = 1e-7, 10, 30
MISSED_TOLERANCE_SHARE, MOST_MISSED_SHARE = 0.3, 0.2  # A moving front need not be more exact than its samples.
ROOM_PER_MISS = 0.2  # the slack for a round that takes over the last one's duals, over what that one missed
EDGE_RIPPLE_DB = 0.5  # With nothing shaped, tolerances are those of so much ripple.
CVXPY_S = 3.0  # to import it and solve
ROUND_STEPS = 5  # what verifying a round is charged

# solvers.interior
TO_BOUNDARY = 0.99
MOST_TURN_RAD, LEAST_TURNING_FIELD = 0.6, 0.3
BARRIER_PATIENCE, PATIENT_SHARE = 30.0, 0.75  # how high, and for what share of the steps, a moving front holds it
LEAST_CENTRING, LEAST_MOVING_CENTRING = 1e-3, 0.05
MOST_GAP_GROWTH, INFEASIBILITY_WEIGHT = 1.5, 0.3
LONG_STEP, SHORT_STEP = 0.3, 0.1  # After a long step more negative curvature is kept, and after a short one less.
DAMPING_FALL, DAMPING_RISE, DAMPING_RETRY, LEAST_DAMPING, IDLE_DAMPING = 0.3, 3.0, 6.0, 1e-4, 0.005
LEAST_SKETCHED_ROWS, MOST_CURVATURE_MISS = 4500, 1.6

# kernel
KERNEL_STIFFNESS, KERNEL_STEPS = (30, 100, 100, 300, 300, 1000, 1000, 1000), 75
KERNEL_FINAL_STIFFNESS = 3000, 3000, 10_000, 10_000  # Where first-order steps crawl, a round has twice as many too.
KERNEL_LEAST_ROUNDS = 3  # before which an estimate may be far too high
KERNEL_MEMORY = 8  # pairs that L-BFGS keeps

# solvers.penalty
CEILING_WEIGHT_POWER, PORT_WEIGHT, NORM_WEIGHT, MOST_FIRST_RIPPLE_NEPERS = 0.75, 0.3, 1 / 3, 0.05

# solvers.many_discs
MOST_DISCS_PRODUCTS = 1e6  # rows times unknowns squared
DISCS_STEPS, DISCS_ROOM = 40, 0.1
DISCS_TOLERANCE, DISCS_MISS_TOLERANCE = 1e-6, 3e-3  # The second is enough to say which side of feasible a candidate is.

# solvers.lp
LP_SLACK, LP_BAND_SLACK = 0.03, 0.07  # of a ceiling, and of the ripple
LP_FLOOR_SLACK = 0.005
LP_IDLE_SOLVES, LP_ROUNDS = 3, 60
LP_FIRST_EVERY = 12  # The front starts with one row in this many.

MOST_EXPONENT = 30  # in a soft maximum, so that its terms stay within single precision

# joint. A round is a book's depth, a stiffness and its steps. Finishing verifies from the last of its first rounds on.
JOINT_SCORE_ROUNDS = (0, 10, 100), (0, 30, 100), (0, 100, 150), (0, 300, 150), (0, 1000, 150), (0, 3000, 150)
JOINT_FINISH_ROUNDS = ((0, 300, 200), (0, 1000, 300), (0, 3000, 300)), ((0, 3000, 300),) * 3 + ((0, 10_000, 300),) * 11
JOINT_FINISH_PER_LOBE = 1, 24, 8
JOINT_FINISH_S, JOINT_LEAST_STEPS_SHARE = 40.0, 0.3  # A finish that would take longer has fewer steps in each round.
JOINT_OWN_COSTS = 0.002, 0.01  # the weight of a beam's own cost, if it need only hold and if it has the goal's figure
JOINT_CEILING_POWER = 0.6  # A ceiling's rows weigh this power of its depth, as a field.
JOINT_FEED_WEIGHT, JOINT_PORT_WEIGHT, JOINT_ORDER_WEIGHT = 0.5, 0.3, 3.0
JOINT_LEAST_LIT, JOINT_X_UNIT = 10, 1.0  # the rows that a footprint counts as, at least; and the unit of the unknowns
JOINT_MOST_BFGS, JOINT_MOST_DOUBLE_ROWS = 600, 30_000  # unknowns and rows, past which steps are L-BFGS's
JOINT_ROOM_DB, JOINT_FIRST_ROOM_ROUND, JOINT_HOPELESS_DB = 0.001, 4, 1.0
JOINT_RAISED_DB = 0.01  # A band whose top is further over the pattern is pinned to it.
JOINT_SETTLED = 0.002, 0.003  # as a share of a ripple, and in dB of any other goal
JOINT_ROUNDED = 0.01  # of a typical amplitude, within which a charge on it is smooth
JOINT_FIXED_S = 1e-4

# joint: books
BOOK_SCORE_ROUNDS = (0, 100, 80), (1, 300, 60), (2, 1000, 60)
BOOK_FINISH_ROUNDS = (
    ((1, 300, 100), *((2, 1000, 100),) * 2, *((3, 2000, 100),) * 2, *((4, 4000, 80),) * 2),
    ((5, 8000, 80),) * 2 + ((6, 16_000, 80),) * 2 + ((7, 30_000, 80),) * 5,
)
BOOK_PER_LOBE, BOOK_PER_TILE, BOOK_MOST_FINER = (1, 12, 6), 6, 6  # A mesh is finer where tiles are under a lobe wide.
BOOK_MOST_DENSE = 512  # channels, for a matrix
BOOK_DROPS_DB = 0.1, 3.0  # the least and the most that a beam is taken to fall in a step
BOOK_SOFTNESS, BOOK_LOW_DROPS, BOOK_CROSSING_DROPS = 0.7, 1.5, 2.0  # each in such falls
BOOK_PARENTS, BOOK_RIVALS = 40, 10  # for each beam: the points that are refined at one depth, and the beams beside it
BOOK_KEEPING_DEPTH = 4  # from which the last round's finest points stay
BOOK_FIRST_PERCENT = 10  # of the coverage, that is under the first level
BOOK_LEAST_WIDTH = 1.0  # of a tile, in Nyquist spacings, for the curve of its front
BOOK_POINT_S, BOOK_ENTRY_S, BOOK_POINTS = 1.5e-7, 2.3e-9, 200  # in a step; and the points that each beam adds

# thinning.swaps
SWAP_STEPS, SWAP_STEPS_PER_SITE, SWAP_FINISH_ROUNDS = 300, 3, 4  # in one walk, at most; and the walks of a finish
SWAP_MOST_ROWS = 32_000  # at which a plane is still sampled finely
SWAP_ROWS, SWAP_MOVES = 256, 40  # that guide a step, and the switches of each kind that it tries
SWAP_SOFTNESS = 0.25  # of what one switch can add to a row
SWAP_TENURE = 0.5  # times the root of the switches that are on or off, whichever are fewer
SWAP_FIXED_S, SWAP_ROW_S = 1.2e-3, 1e-7

# thinning.free
LAYOUT_ROUNDS = (0, 100, 100), (1, 300, 100), (2, 1000, 100), (2, 3000, 60), (2, 10_000, 60)
SPARSEST_ROUNDS = ((0, 100, 100),) * 2 + ((0, 300, 80),) * 5
TRIMMING_ROUNDS = tuple((price, (0, 300, 60)) for price in (0.02, 0.05, 0.15, 0.5, 1.5))
SPARSEST_FLOOR, LAYOUT_FAINT = 0.03, 0.01  # of the strongest: an element that counts as off, and one that is newly on
LAYOUT_OFF_CHARGE, LAYOUT_GOAL_PRICE = 2.0, 0.01
LAYOUT_HOLDS_DB = 0.04  # by which rows may be broken after those rounds, in a layout that finishing makes hold
LAYOUT_SWAPS, LAYOUT_ADDITIONS, LAYOUT_FIRST_DROP = 3, 4, 0.1
LAYOUT_STEPS = 2500, 7500  # about how many of the ground's steps one candidate takes as long as: on a cut, on a plane
