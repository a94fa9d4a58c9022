"""Between a task and the record that the rules work on: settings go in, and what was found comes out."""

from typing import Any

import numpy as np

from blockshop.cpu.heads import empty_heads, makespan
from blockshop.rules import state
from blockshop.rules.state import BEST, CANDIDATE, REMOVED, UNKNOWN, Run, Sequences
from blockshop.search.presets import Greedy
from blockshop.task import Task

_SEARCHES = {
    "none": state.NO_SEARCH,
    "insertion": state.INSERTION,
    "single_pass": state.SINGLE_PASS,
    "referenced": state.REFERENCED,
}
_LEARNERS = {"none": state.NO_LEARNER, "igq": state.IGQ, "qig": state.QIG}


def prepare(run: Run, sequences: Sequences, task: Task, settings: Greedy) -> None:
    """Fill a zeroed record and its rows, so that the rules begin with NEH or with the task's start."""
    n = len(task.times)
    for name, value in {
        "jobs": n,
        "good_enough": task.target,
        "first_search": _SEARCHES[settings.first_search],
        "partial_search": _SEARCHES[settings.partial_search],
        "full_search": _SEARCHES[settings.local_search],
        "reinserts_randomly": settings.reinsertion == "random",
        "learner": _LEARNERS[settings.learner],
        "destroy_actions": len(settings.destroy),
        "temperature_actions": len(settings.temperature),
        "alpha": settings.alpha,
        "gamma": settings.gamma,
        "epsilon": settings.epsilon,
        "decay": settings.decay,
        "keeps_reward": settings.reward == "last_improved",
        "episode": settings.episode,
        "current_weight": settings.current_weight,
        "random": task.seed,
        "best_cost": UNKNOWN,
    }.items():
        run[name] = value
    unit = int(task.times.sum()) / (10 * task.times.size)
    run["destroy_sizes"][: len(settings.destroy)] = settings.destroy
    run["temperatures"][: len(settings.temperature)] = [factor * unit for factor in settings.temperature]
    if task.start is None:
        sequences[REMOVED, :n] = np.argsort(-task.times.sum(axis=1), kind="stable")
    else:
        sequences[CANDIDATE, :n] = task.start
        run["length"], run["cost"] = n, makespan(empty_heads(task.times), task.start)
    _set_pause(run, task)


def collect(run: Run, sequences: Sequences, task: Task, settings: Greedy) -> bool:
    """Pass on what a slice found. True if the run goes on; if not, the task is closed."""
    if run["best_cost"] < task.makespan:
        task.iterations = int(run["best_iteration"])
        task.offer(sequences[BEST, : len(task.times)], run["best_cost"])
    task.iterations = int(run["iterations"])
    stop = task.limit_reached()
    if stop and run["best_cost"] == UNKNOWN:
        _offer_unfinished(run, sequences, task)
    if stop or (task.traced and task.sequence is not None and task.iterations >= run["pause_at"]):
        task.learning.append(_snapshot(run, settings))
        _set_pause(run, task)
    if stop:
        task.close(stop)
    return not stop


def _set_pause(run: Run, task: Task) -> None:
    """Pause at the iteration limit, and when traced for a snapshot: after each iteration at first, then each 1%."""
    limit = UNKNOWN if task.budget.iterations is None else task.budget.iterations
    run["pause_at"] = min(limit, task.iterations + 1 + task.iterations // 100) if task.traced else limit


def _offer_unfinished(run: Run, sequences: Sequences, task: Task) -> None:
    """Time ran out before the first whole sequence: complete the candidate with the jobs that NEH has yet to place."""
    n, length = len(task.times), run["length"]
    sequence = np.concatenate([sequences[CANDIDATE, :length], sequences[REMOVED, length:n]])
    task.offer(sequence, makespan(empty_heads(task.times), sequence))


def _snapshot(run: Run, settings: Greedy) -> dict[str, Any]:
    """The choices so far and for the next iteration, and the Q values behind them."""

    def by_action(actions: tuple[float, ...], values: Any) -> dict[str, Any]:
        return dict(zip(map(str, actions), values.tolist(), strict=False))

    sizes, factors = settings.destroy, settings.temperature
    q = {}
    if settings.learner == "igq":
        q = {"destroy": by_action(sizes, run["destroy_q"][0]), "temperature": by_action(factors, run["temperature_q"])}
    elif settings.learner == "qig":
        q = {"stalled": by_action(sizes, run["destroy_q"][0]), "improved": by_action(sizes, run["destroy_q"][1])}
    return {
        "iterations": int(run["iterations"]),
        "destroy": sizes[run["destroy_action"]],
        "temperature": factors[run["temperature_action"]],
        "epsilon": float(run["epsilon"]),
        "destroy_counts": by_action(sizes, run["destroy_counts"]),
        "temperature_counts": by_action(factors, run["temperature_counts"]),
        "q": q,
    }
