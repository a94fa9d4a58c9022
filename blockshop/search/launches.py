"""Runs replications of the rules on a GPU, launch by launch, until their limits."""

import numpy as np

from blockshop.gpu.replications import Replications
from blockshop.gpu.runtime import Device
from blockshop.rules.state import PAUSE, ROWS, RUN, UNKNOWN
from blockshop.search.presets import Greedy
from blockshop.search.runs import collect, prepare
from blockshop.task import Task


def on_gpu(tasks: list[Task], settings: Greedy, device: Device) -> None:
    """All share each launch. Between launches the host looks only at those with a new best sequence or a pause."""
    budget, traced = tasks[0].budget, any(task.traced for task in tasks)
    runs = np.zeros(len(tasks), RUN)
    sequences = np.zeros((len(tasks), ROWS, max(len(task.times) for task in tasks)), np.int32)
    for run, rows, task in zip(runs, sequences, tasks, strict=True):
        task.backend = device.backend
        prepare(run, rows, task, settings)

    is_active, collected = np.ones(len(tasks), bool), np.full(len(tasks), UNKNOWN)
    with device.in_use():
        replications = Replications(device, [task.times for task in tasks], runs, sequences)
        while is_active.any():
            replications.advance(np.flatnonzero(is_active).astype(np.int32), budget.remaining(), traced)
            has_news = (runs["best_cost"] < collected) | (runs["request"] == PAUSE) | budget.expired()
            due, collected = np.flatnonzero(is_active & has_news), runs["best_cost"].copy()
            if len(due):
                sequences = replications.sequences()
            for index in due:
                is_active[index] = collect(runs[index], sequences[index], tasks[index], settings)
            if traced:  # only then does a run go on after a pause
                replications.send_runs()
