"""How QILS and QVNS choose a perturbation and a neighbourhood: by how far each moves the search for its work.

Gains in cost are a poor guide, since most merely undo an accepted loss. So an iteration pays the square of the distance
that it has moved the current sequence, which is how samplers are tuned (Pasarica and Gelman, 2010). Its reward is that
less its work, each as a multiple of its running mean. Rewards then average zero, and a choice that has ceased to pay
falls behind the others. Work is counted and not timed, so that a run repeats exactly.
"""

import numpy as np

from blockshop.problem.arithmetic import product
from blockshop.rules.learning import MOST_ACTIONS, best_action, explores, learner_fields, update
from blockshop.rules.randomness import below
from blockshop.rules.requests import Run
from blockshop.support.compiler import subroutine

PERTURBATION, NEIGHBOURHOOD = range(2)  # the two choices
STALLED, IMPROVED = range(2)  # the states: whether the last iteration lowered the current cost
CHOICES = 2
STATES = 2
MEMORY = 200  # the iterations that a running mean is over

PAYOFF_FIELDS = [
    *learner_fields(states=CHOICES * STATES),
    ("learns", np.int64),  # or else it chooses at random
    ("state", np.int64),
    ("options", np.int64, (CHOICES,)),  # how many there are
    ("chosen", np.int64, (CHOICES,)),
    ("counts", np.int64, (CHOICES, MOST_ACTIONS)),
    ("work", np.int64),  # of this iteration
    ("mean_work", np.float64),
    ("mean_payoff", np.float64),
]


@subroutine
def table_row(choice: int, state: int) -> int:
    return choice * STATES + state


@subroutine
def choose(run: Run) -> None:
    for choice in range(CHOICES):
        if not run.learns or explores(run):
            run.chosen[choice] = below(run, run.options[choice])
        else:
            run.chosen[choice] = best_action(run, table_row(choice, run.state), run.options[choice])
    run.work = 0


@subroutine
def learn(run: Run, distance: int, improved: bool) -> None:
    """Take in how an iteration has ended. A result that was not accepted is at distance 0."""
    payoff = distance * distance
    weight = 1.0 / min(run.iterations, MEMORY)
    run.mean_payoff += product(weight, payoff - run.mean_payoff)
    run.mean_work += product(weight, run.work - run.mean_work)
    run.reward = relative(payoff, run.mean_payoff) - relative(run.work, run.mean_work)

    next_state = IMPROVED if improved else STALLED
    for choice in range(CHOICES):
        option = run.chosen[choice]
        run.counts[choice, option] += 1
        update(run, table_row(choice, run.state), option, table_row(choice, next_state), run.options[choice])
    run.state = next_state


@subroutine
def relative(value: int, mean: float) -> float:
    return value / mean if mean > 0 else 0.0
