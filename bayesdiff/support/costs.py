"""Estimates of processor time, in seconds, for each kind of work in the package.

They serve to refuse a long calculation before it starts, to divide work among workers and to move
progress bars. Each is meant to be right within a factor of three on one core. The time that a
method takes for one table is stated where the method is registered.
"""

# Limits.
#: The default of ``max_hours``, in hours.
MAX_HOURS = 2.0
#: The limit of a call that has no ``max_hours``.
MAX_SECONDS = 600.0
#: The intended length of one task for a worker.
PIECE = 4.0

# Intervals and posterior probabilities, for one table.
#: An interval that has a formula.
CLOSED_FORM = 1e-6
#: One posterior tail probability, for each pair of components of the priors.
TAIL_PROBABILITY = 2e-5
#: A credible interval for two arms, with and without work shared among tables of the same sizes.
CREDIBLE_SHARED, CREDIBLE_ALONE = 5e-6, 1.4e-4
#: A credible interval for one proportion, for a ratio of pairs, and for strata.
CREDIBLE_ONE_SAMPLE, CREDIBLE_PAIRED_RATIO, CREDIBLE_STRATA = 5e-6, 1e-4, 6e-5
#: The posterior under a prior on the effect, for a table that shares no work with others.
EFFECT_POSTERIOR = 4e-3
#: One fit of a PyMC model.
PYMC_FIT = 0.25

# Exact sums over outcomes.
#: Listing one outcome and adding up its interval's properties.
OUTCOME = 2e-7
#: The probability of one count under one set of true proportions.
COUNT_PROBABILITY = 4e-8
#: Adding one outcome to the sums for one set of true proportions.
OUTCOME_AND_TRUTH = 3e-10
#: Summing along one column of tables from its boundary, and the extra for each set of proportions.
COLUMN, COLUMN_AND_TRUTH = 3e-6, 1e-9
#: Updating one cell of an array of probabilities, for one subject or one look.
CELL_UPDATE = 2e-8
#: One multiplication and addition in a matrix product.
MULTIPLY_ADD = 1e-10
#: Reading off whether one table lies beyond a boundary that is known.
TABLE_LOOKUP = 4e-9
#: The search for the minimum coverage of N outcomes takes this times N to the power 1.5.
MINIMUM_SEARCH = 4e-6
#: One term of a predictive probability.
PREDICTIVE_TERM = 1e-8

# Simulation.
#: Drawing one trial, or one look of it.
DRAW = 3e-7
#: Allocating the next subject in all simulated trials, and the extra for each trial.
ALLOCATION_STEP, ALLOCATION_PER_TRIAL = 3e-5, 5e-8

# Fixed overheads.
#: One vectorized step: a task of simulated trials, or a batch of predictive probabilities.
CALL = 1e-3
#: Passing from one interim look to the next.
LOOK = 5e-4
#: Locating one boundary of a rejection region, as for one sample size or one look.
BOUNDARY = 2e-3
