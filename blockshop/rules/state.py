"""The state of one replication: a record, `run`, and a few rows of jobs, `sequences`.

A back end drives it with `while advance(run, sequences): answer the request`, and may pause after any answer.
Both requests are about the candidate, `sequences[CANDIDATE, :run.length]`, and neither answer changes it.

PLACE    Where does `run.job` cost least? Answer with `target`, the lowest such position, and `cost`.
IMPROVE  Which is the first of the jobs `sequences[ORDER, (run.cursor + i) % run.length]`, for i below `run.wanted`,
         that has a move to a strictly lower cost? Look at as many as suits, but at least one. Answer with `tried`, the
         number of jobs up to and including that one, its `source`, its best `target` (the lowest of equals) and the
         new `cost`. If none of the `tried` has such a move, `source` is NOWHERE and `cost` is the candidate's own.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Run = Any  # one record of RUN
Sequences = NDArray[np.int32]  # ROWS rows of at least `run.jobs` entries

CURRENT, CANDIDATE, BEST, ORDER, REMOVED = range(5)
ROWS = 5

PAUSE, PLACE, IMPROVE = range(3)
NOWHERE = -1
UNKNOWN = 2**63 - 1  # the best cost, until there is a best sequence

CONSTRUCTION, LOCAL_SEARCH, ACCEPTANCE, DESTRUCTION = range(4)
NO_SEARCH, INSERTION, SINGLE_PASS, REFERENCED = range(4)
NO_LEARNER, IGQ, QIG = range(3)

MAX_ACTIONS = 16
_ACTIONS = (MAX_ACTIONS,)

RUN = np.dtype(
    [
        # What the caller sets.
        ("jobs", np.int64),
        ("pause_at", np.int64),  # a number of iterations
        ("good_enough", np.int64),  # a cost at which to pause as well
        ("first_search", np.int64),
        ("partial_search", np.int64),
        ("full_search", np.int64),
        ("reinserts_randomly", np.int64),
        ("learner", np.int64),
        ("destroy_actions", np.int64),
        ("destroy_sizes", np.int64, _ACTIONS),
        ("temperature_actions", np.int64),
        ("temperatures", np.float64, _ACTIONS),
        ("alpha", np.float64),
        ("gamma", np.float64),
        ("epsilon", np.float64),
        ("decay", np.float64),
        ("keeps_reward", np.int64),
        ("episode", np.int64),
        ("current_weight", np.float64),
        ("random", np.uint64),
        # The request and its answer.
        ("request", np.int64),
        ("length", np.int64),
        ("job", np.int64),
        ("cursor", np.int64),
        ("wanted", np.int64),
        ("tried", np.int64),
        ("source", np.int64),
        ("target", np.int64),
        ("cost", np.int64),
        # Where the search stands.
        ("phase", np.int64),
        ("search", np.int64),
        ("pass_improved", np.int64),
        ("placed", np.int64),  # how many of the removed jobs are back
        ("iterations", np.int64),
        ("current_cost", np.int64),
        ("best_cost", np.int64),
        ("best_iteration", np.int64),
        # What the learner knows.
        ("destroy_action", np.int64),
        ("temperature_action", np.int64),
        ("destroy_counts", np.int64, _ACTIONS),
        ("temperature_counts", np.int64, _ACTIONS),
        ("destroy_q", np.float64, (2, MAX_ACTIONS)),  # IGQ has one state and QIG two
        ("temperature_q", np.float64, _ACTIONS),
        ("state", np.int64),
        ("reward", np.float64),
        ("episode_current", np.int64),  # the costs at the start of the episode
        ("episode_best", np.int64),
    ],
    align=True,
)
