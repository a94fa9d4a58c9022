"""Whole steps of a user's search, for a batch or for one sequence, answered as those of our own searches are."""

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.answers import Launch, answer
from blockshop.cpu.driver import launch_of
from blockshop.cpu.memo import MEMO_BYTES
from blockshop.cpu.neighbourhoods import Batch
from blockshop.cpu.simd import at, put, row
from blockshop.problem.problem import Problem
from blockshop.rules import steps
from blockshop.rules.requests import CANDIDATE, CURRENT, REMOVED, ROW_COUNT, awaits_answer
from blockshop.support.compiler import compiled, subroutine


def empty_launch(problem: Problem, memo_bytes: int = MEMO_BYTES) -> Launch:
    runs = np.zeros(1, steps.STATE)
    runs["jobs"] = problem.n
    return launch_of(problem, steps.RULES, runs, np.zeros((ROW_COUNT, problem.n + 1), np.int32), memo_bytes)


@subroutine
def take_step(launch: Launch, length: int, to_place: int, order_length: int) -> int:
    """With the jobs in their rows. Returns the cost of the candidate afterwards."""
    run = launch.runs[0]
    steps.begin_step(run, length, to_place, order_length)
    while awaits_answer(run) or steps.advance(run, launch.rows):
        answer(launch, run)
    return run.cost


@compiled
def take_steps(launch: Launch, sequences: Batch, length: int, orders: Batch, costs: NDArray[np.int64]) -> None:
    """In place. The jobs of each sequence beyond `length` are put in one by one, and then it descends by its order."""
    rows, to_place = launch.rows, sequences.shape[1] - length
    for number in range(len(sequences)):
        sequence = row(sequences, number)
        for position in range(length):
            put(row(rows, CANDIDATE), position, at(sequence, position))
        for index in range(to_place):
            put(row(rows, REMOVED), index, at(sequence, length + index))
        for index in range(orders.shape[1]):
            put(row(rows, CURRENT), index, at(row(orders, number), index))
        costs[number] = take_step(launch, length, to_place, orders.shape[1])
        for position in range(sequences.shape[1]):
            put(sequence, position, at(row(rows, CANDIDATE), position))
