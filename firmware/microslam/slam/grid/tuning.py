"""The grid filter's constants. `flash` compiles them in, so this module takes no memory.

They were set on seeds 1 to 5 of the recordings and of generated buildings, by varying them together
at random. A fit is the share of a scan's beams that lie on walls. Odds are natural logarithms.
"""

# An update is due after this much motion: little enough that each scan mostly overlaps the last.
KEY_M = 0.1  # plus:
KEY_CELLS = 3
LONGEST_KEY_M = 0.4
KEY_RAD = 0.33

# The time budget, in matched beams. It keeps a Pico up with its LiDAR, and every runtime alike.
BUDGET = 330  # for each 100 ms
LONGEST_MS = 220  # A longer period is a gap in a log, and no time to spare.
BUDGET_PER_KEY = 900  # more, for a log whose scans are further apart than updates
SAVINGS = 350  # the most that is carried over, or owed

# One standard deviation of uncalibrated odometry's error.
FLOOR_M = 0.01  # of ticks and timing, in any step
FLOOR_RAD = 0.01
SLIP = 0.09  # metres a metre
SWING = 0.05  # metres a radian; a robot never turns about just its axle's middle
TURN_SLIP = 0.1  # radians a radian
VEER = 0.1  # radians a metre

# Calibration. Memories are in metres or radians driven.
FIRST_MEMORY = 0.25  # so that a wrong track or wheel is learnt before the map has turned
MEMORY = 12.0  # so that one slip is not
LEAST_SHARE = 0.03  # of those variances; the best wheels earn this much,
MOST_SHARE = 2.0  # and the worst this.
SHARE_MARGIN = 1.4  # A matched step leans towards odometry's, and so understates its error.
SHARE_MEMORY = 8.0
MOST_LAG = 2.0  # scans by which a ranger may be late
LAG_MEMORY = 0.1  # squared radians of change in the turn

# The motion model's costs, in the units of a fit.
SURPRISE = 0.012  # for each squared standard deviation from a component
SLIPPED = 0.05  # The wheels stalled, jumped or had the wrong sign.
SHOVED = 0.1  # Anything else;
COST_PER_M2 = 0.03  # and more if far: a right angle, or metres back, fits a bare corridor as well.
COST_PER_M = 0.25  # from the wheels' answer: a shorter step shows less new ground, and fits better
MOST_COST = 0.15  # of that, or no match could outweigh it after a bump
PER_RAY = 0.9  # against the share of the beams that contradict the map
ORDINARY = 0.18  # A costlier step teaches the calibration nothing.
ABRUPT_M = 0.06  # No robot changes its step by this much from scan to scan.
STILL_M = 0.01  # A match wavers by this much.
WALK_M_S = 0.5  # how fast a robot may be going when neither wheels nor walls can tell

# Tracking.
TRACK_BEAMS = 48  # as many as a Pico matches in 4 ms
KEY_BEAMS = 160  # for a scan that is drawn, whose error stays in the map
GLANCE_BEAMS = 20  # for a heading that is merely tried
REACH_CELLS = 6  # how far a wall may pull a point
KEY_REACH_CELLS = 2  # The scan has been tracked already.
ROUNDS = 3  # of finding the walls anew; one fewer while tracking
SLACK = 1.3  # the prior of that match, in odometry's standard deviations
FULL_POINTS = 120  # A scan with fewer is worth less against the wheels.
SWING_RAD = 0.17  # between the headings that are tried after a bump: about a match's own reach
SWINGS = 7  # to each side, which is past 70 degrees
SAME_M = 0.12  # Two matches that end closer have found the same walls.
LOOSE = 0.02  # `Matcher.constraint` along a bare corridor
# As shares of the usual fit:
POOR_FIT = 0.85  # Under this, every component is tried;
BAD_FIT = 0.75  # under this, every heading;
DOUBTFUL_FIT = 0.45  # and under this, the scan may contradict the map,
CONFLICT = 0.2  # which it does if this share of its beams do. True matches stay under half that.
FEWEST_POINTS = 20  # Fewer can neither contradict a map nor be searched for.
LOST_SCANS = 5  # in a row begin a new piece. A bump is mended, and a person passes, sooner.

# A match's standard deviations, as multiples of the walls' roughness times the share of the scan
# that is new. They are set so that the drift over 15 m is about as foretold on real recordings.
LEAST_NOVELTY = 0.005  # Even a scan with nothing new has some error.
BEAM = 1.2  # of each beam
BEAM_TURN = 2.3  # of each beam, for the heading
SHARED = 0.6  # that all beams share
SHARED_RAD_PER_M = 0.12
FALSE_INFORMATION = 0.03  # Noisy normals seem to fix even a corridor lengthwise, by this share,
FALSE_BEAMS = 0.5  # and its ragged ends by so many beams.

# The pose graph.
NODE_M = 1.5  # between nodes: a submap must be small enough to be rigid,
NODE_CELLS = 20  # and hold several tiles.
MAP_BYTES_PER_NODE = 500  # so that the nodes run out about when the pool has been filled twice
MOST_NODES = 180  # Their edges' numbers must fit a byte.
NODE_ERROR_M = 0.003  # how well a robot is known from its own node
NODE_ERROR_RAD = 0.0003
SAVED_M = 0.015  # of each update's step along a saved path, whose covariances were not kept
SAVED_RAD = 0.0015
CORRELATED_NODES = 15  # Errors that repeat add up faster: over so many, the variance doubles.
DETOUR_M = 8.0  # A way that is longer than a straight line by this much has gone round something;
FAMILIAR_M = 25.0  # and over this much, drift may exceed a match's reach.
USUAL_M = 0.05  # A step's standard deviation beyond this adds to its way,
DOUBT_M_PER_M = 10  # so many times over.
SHARED_POINTS = 10  # of a scan, on an older submap's walls, keep that one familiar
CROWDED = 0.88  # of the pool; the rest is room to correct the map
YOUNG_NODES = 8  # A smaller piece is trimmed rather than have the whole map coarsened for it.
STILL_CELLS = 0.15  # A tile that moves less is copied, which loses nothing.

# Proposing a shift.
SIGHT_M = 3.0  # An older node must come this close, give or take two standard deviations;
FARTHEST_LOOP_M = 12.0  # and beyond this, its covariance is not worth working out.
AROUND_M = 7.0  # So far to each side, the local map is taken as rigid.
TRY_BEAMS = 32
TRIES_PER_KEY = 6  # as many as a Pico has time for
SCATTER = 0.7  # the scale of the draws: a quarter wider than the prior, which knows no mistakes
SAME_SHIFT_M = 0.25
TOUCH_BEAMS = 12  # for a first look at a place that may be anywhere
ASIDE_M = 0.9  # Such places lie up to twice this far from a node,
TRIED_M2_PER_NODE = 1.8  # and when they have covered this, each has had some three chances.
TIRELESS = 2  # After so many times that, a robot at rest stops searching.
SEARCHES_PER_UPDATE = 6  # scans; judging takes as long as one of them

# A hypothesis's odds. The weights began as a logistic regression on true and false shifts.
LOOP_BEAMS = 96
PER_SHARE = 12.0  # if all of the local map fits
PER_FITTING = 1.7  # for the root of the metres of wall that fit
PER_WEAKEST = 5.0  # for the root of those that fix the weakest direction
PER_ASTRAY = 1.5  # against the root of those that lie beside a wall
PER_CONFLICT = 20.0  # against the share of the beams that contradict, more than in proportion
# Since a map was saved, most of what the robot sees may have been moved. Then 30 % of it fits
# in the true place, and 7 % in another. These are the log-likelihood ratios of a metre of wall.
PER_METRE_THAT_FITS = 1.5
PER_METRE_THAT_DOES_NOT = 0.27
REFURNISHED = 14.0  # the evidence with no wall at all, on the scale of the weights above
REFURNISHED_CONFLICT = 12.0  # against the share of the beams that contradict
REFURNISHED_FIT = 0.3  # of a scan, for a place to be worth judging
CHANCE = 5.0  # A robot is likelier to come back than the prior's volume alone says.
FREEDOM = 4.0  # degrees, of the prior's Student's t
ANYWHERE_M = 3.0  # the standard deviation that stands for a piece's place
CARRIED = 6.5  # against a piece's shift: many places have been tried, and it may be in none
MANY_NODES = 16  # A map with fewer lowers that in proportion.
HINTED = 3.0  # for a shift that leads to the owner's hint, and against one that is far from it
LAYERS_M = 0.1  # how far the two layers differ even with no loop between them
LAYERS_RAD = 0.02
LOOP_M = 0.035  # how well a closed loop is known, since submaps are not quite rigid
LOOP_RAD = 0.01

# Deciding.
HOPELESS = -3.0  # odds under which a hypothesis is not worth matching again
SURE = 4.6  # odds of 99 to 1 against new ground;
YOUTH = 5.0  # and so much more at first, which fades with each key step that it lasts
REFURNISHED_YOUTH = 90.0  # the same with moved furniture, since one room may pass for another
AGREED = 0.99  # of the weight
SETTLED_M = 0.1  # Walls that are merged with more doubt than this would be doubled.

# What the user is told.
UNCERTAIN_M = 2.0  # the ellipse's longer half-axis, at which a map may be half a metre out
CERTAIN_M = 1.6  # and at which that is taken back, lest it flicker
RETURN_M = 0.5  # the same, at which an explorer might miss a door on its way back
BLIND_POINTS = 8
BLIND_SCANS = 5
SLIPPING_M = 0.12  # between wheels and walls, summed with a memory of some ten scans
HOPELESS_FIT = 0.3
HOPELESS_SCANS = 10
CORRIDOR_M = 1.0  # driven with nothing to fix the position
GHOSTS = 6  # walls seen through, with a memory of some three updates, over three times the usual
MOST_GHOSTS = 4  # that one update counts for: a scan that is a little askew clips many walls
