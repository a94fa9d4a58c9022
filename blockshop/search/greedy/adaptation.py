"""How iterated greedy chooses the destruction size and the temperature of an iteration: at random, by IGQ or by QIG."""

import numpy as np

from blockshop.problem.arithmetic import product
from blockshop.rules.learning import MOST_ACTIONS, best_action, explores, learner_fields, update
from blockshop.rules.randomness import below
from blockshop.rules.requests import Run
from blockshop.support.compiler import subroutine

NO_LEARNER, IGQ, QIG = range(3)
SIZE_ROW, TEMPERATURE_ROW = range(2)  # IGQ has no states. It keeps a row of the table for each parameter
STALLED, IMPROVED = range(2)  # QIG's states: whether the last episode lowered the best cost

ADAPTATION_FIELDS = [
    *learner_fields(states=2),
    ("learner", np.int64),
    ("size_actions", np.int64),
    ("size_action", np.int64),
    ("size_counts", np.int64, (MOST_ACTIONS,)),
    ("temperature_actions", np.int64),
    ("temperature_action", np.int64),
    ("temperature_counts", np.int64, (MOST_ACTIONS,)),
    # For IGQ.
    ("keeps_reward", np.int64),  # on accepting a result that is no better
    # For QIG.
    ("episode", np.int64),  # its length, in iterations
    ("current_weight", np.float64),
    ("state", np.int64),
    ("episode_current", np.int64),  # the costs at the start of the episode
    ("episode_best", np.int64),
]


@subroutine
def begin_adapting(run: Run) -> None:
    run.episode_current = run.best_cost
    run.episode_best = run.best_cost
    choose_randomly(run)


@subroutine
def adapt(run: Run, improved: bool, accepted: bool) -> None:
    """Take in how an iteration ended, and choose for the next."""
    run.size_counts[run.size_action] += 1
    run.temperature_counts[run.temperature_action] += 1
    if run.learner == NO_LEARNER:
        choose_randomly(run)
    elif run.learner == IGQ:
        learn_from_iteration(run, improved, accepted)
    elif run.iterations % run.episode == 0:
        learn_from_episode(run)


@subroutine
def choose_randomly(run: Run) -> None:
    run.temperature_action = below(run, run.temperature_actions)
    run.size_action = below(run, run.size_actions)


@subroutine
def learn_from_iteration(run: Run, improved: bool, accepted: bool) -> None:
    """IGQ, the paper's Algorithm 4: an accepted result earns 1 / cost."""
    if accepted:
        if improved or not run.keeps_reward:
            run.reward = share(1, run.cost)
        update(run, SIZE_ROW, run.size_action, SIZE_ROW, run.size_actions)
        update(run, TEMPERATURE_ROW, run.temperature_action, TEMPERATURE_ROW, run.temperature_actions)
    if explores(run):
        choose_randomly(run)
    else:
        run.temperature_action = best_action(run, TEMPERATURE_ROW, run.temperature_actions)
        run.size_action = best_action(run, SIZE_ROW, run.size_actions)


@subroutine
def learn_from_episode(run: Run) -> None:
    """QIG (Karimi-Mamaghan et al., 2023): a size is held for an episode, and earns the relative gains made in it."""
    current_gain = share(run.episode_current - run.current_cost, run.episode_current)
    best_gain = share(run.episode_best - run.best_cost, run.episode_best)
    run.reward = product(run.current_weight, current_gain) + product(1.0 - run.current_weight, best_gain)
    next_state = IMPROVED if run.best_cost < run.episode_best else STALLED
    update(run, run.state, run.size_action, next_state, run.size_actions)

    run.state = next_state
    run.episode_current = run.current_cost
    run.episode_best = run.best_cost
    if explores(run):
        choose_randomly(run)
    else:
        run.size_action = best_action(run, run.state, run.size_actions)


@subroutine
def share(gain: int, cost: int) -> float:
    """A gain relative to a cost, which may be 0. A loss counts as no gain."""
    if gain <= 0:
        return 0.0
    return gain / (cost if cost > 0 else 1)
