"""Tabular Q-learning (Watkins and Dayan, 1992) with ε-greedy choice: one table, `run.q[state, action]`.

What a state and an action mean, and what earns a reward, is up to the rules that use it.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from blockshop.problem.arithmetic import product
from blockshop.rules.randomness import uniform
from blockshop.rules.requests import Run
from blockshop.support.compiler import subroutine

MOST_ACTIONS = 16
SMALLEST_EPSILON = 1e-300  # below it lie the subnormal numbers, which are slow


def learner_fields(states: int) -> list[Any]:
    return [
        ("alpha", np.float64),
        ("gamma", np.float64),
        ("epsilon", np.float64),
        ("decay", np.float64),
        ("reward", np.float64),
        ("q", np.float64, (states, MOST_ACTIONS)),
    ]


@subroutine
def update(run: Run, state: int, action: int, next_state: int, actions: int) -> None:
    """Q(s, a) += α (r + γ max Q(s', a') - Q(s, a))."""
    best_next = run.q[next_state, best_action(run, next_state, actions)]
    surprise = run.reward + product(run.gamma, best_next) - run.q[state, action]
    run.q[state, action] += product(run.alpha, surprise)


@subroutine
def explores(run: Run) -> bool:
    """Let ε decay, and draw whether the next action is to be a random one."""
    run.epsilon = product(run.epsilon, run.decay) if run.epsilon > SMALLEST_EPSILON else 0.0
    return uniform(run) < run.epsilon


@subroutine
def best_action(run: Run, state: int, actions: int) -> int:
    """The first of the actions that have the highest value."""
    best = 0
    for action in range(1, actions):
        if run.q[state, action] > run.q[state, best]:
            best = action
    return best


def by_action(actions: tuple[Any, ...], values: Any) -> dict[str, Any]:
    """A row of the table or of counts, for a snapshot."""
    return dict(zip(_names(*actions), values.tolist(), strict=False))


@lru_cache(typed=True)  # a size of 1 and a temperature of 1.0 have different names
def _names(*actions: Any) -> list[str]:
    return list(map(str, actions))
