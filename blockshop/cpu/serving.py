"""Serves `blockshop.kernels`: one kernel checks a user's request, and answers it as our own searches' are answered.

A user's compiled code reaches that kernel through an address in the workspace. So it holds none of our kernels' code,
is compiled once for all problems, and cannot be stale in a user's cache. The code of the call itself, which it does
hold, has its fingerprint in the workspace's type.
"""

import sys
from functools import cache
from operator import index as whole_number
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import TypingError, types
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

from blockshop.cpu.answers import Launch, answer
from blockshop.cpu.general import batch as general
from blockshop.cpu.general.insertion import empty_sequences
from blockshop.cpu.general.lanes import Sequences
from blockshop.cpu.neighbourhoods import set_sequence
from blockshop.cpu.plain.insertion import HeadsAndTails, scan_positions
from blockshop.cpu.simd import at, put, row
from blockshop.cpu.steps import empty_launch, take_step
from blockshop.problem.problem import Problem
from blockshop.rules.editing import copy_row
from blockshop.rules.requests import CANDIDATE, CURRENT, ORDER, REMOVED, SURVEY, ask
from blockshop.support import clock
from blockshop.support.compiler import compiled, inlined, sources_of, specialised, subroutine
from blockshop.support.errors import InputError
from blockshop.support.numba_internals import call_at, entry_points
from blockshop.support.packing import Constant, packed

COST, INSERTIONS, BEST_INSERTION, BEST_MOVE, DESCEND = range(5)
NO_FAULT, UNKNOWN_JOB, REPEATED_JOB, WRONG_ORDER, WRONG_OUT = range(5)

Jobs = NDArray[np.int32]
Integers = NDArray[np.int64]
Answer = tuple[int, int, int]  # a source, a target and a cost

_JOBS, _INTEGERS = types.int32[::1], types.int64[::1]
_ARGUMENTS = types.int64, _JOBS, types.int64, _JOBS, _INTEGERS  # of `serve`, after the desk
_ANSWER = types.UniTuple(types.int64, 3)
_NO_ORDER, _NO_OUT = np.empty(0, np.int32), np.empty(0, np.int64)
_WRONG_ARRAY = "{} must be a contiguous array of {}, with one dimension{}. Convert it with numpy.array(..., numpy.{})."

insertions_in_lanes = subroutine(general.insertions.py_func)  # type: ignore[attr-defined]


class Desk(NamedTuple):
    launch: Launch
    inserter: HeadsAndTails | Sequences  # the workspace that gives the cost at every position
    is_busy: Integers  # one number
    stamp: Integers  # one number, which counts the requests
    stamps: Integers  # [job]: the last request that held it


class Handle(NamedTuple):
    """What a user's compiled code sees of a workspace."""

    version: int  # of the call
    kernel: int  # the addresses of `serve` and of the desk
    desk: int


class Workspace:
    """What `blockshop.kernels` work on. A copy is a new one."""

    def __init__(self, problem: Problem) -> None:
        launch = empty_launch(problem)
        inserter = launch.work if isinstance(launch.work, HeadsAndTails | Sequences) else empty_sequences(problem)
        self._problem = problem
        is_busy, stamp = np.zeros((2, 1), np.int64)
        desk: Any = Desk(launch, inserter, is_busy, stamp, np.zeros(problem.n, np.int64))
        self._desk = packed(desk)
        with clock.compiling():
            self._serve, address = entry_points(serve, (self._desk._numba_type_, *_ARGUMENTS))
        handle: Any = Handle(Constant(_version()), address, self._desk._address)
        self._handle = packed(handle)
        self._numba_type_, self._address = self._handle._numba_type_, self._handle._address

    def __reduce__(self) -> tuple[Any, ...]:
        return Workspace, (self._problem,)


@cache
def _version() -> int:
    return int(sources_of("cpu", sys.modules[__name__], sys.modules["blockshop.kernels"])[:15], 16)


def request(work: Workspace, operation: int, sequence: Jobs, job: int, order: Any, out: Any) -> Answer:
    """From Python. The entry point takes the arrays for what they should be, so their types are checked here."""
    if not isinstance(work, Workspace):
        raise InputError(f"work must come from blockshop.kernels.workspace, and is a {type(work).__name__}.")
    _check_array("sequence", sequence, _NO_ORDER, is_written=operation == DESCEND)
    if operation == DESCEND:
        _check_array("order", order, _NO_ORDER, is_written=False)
    if operation == INSERTIONS:
        _check_array("out", out, _NO_OUT, is_written=True)
    job = min(max(whole_number(job), -1), 2**62)
    return work._serve(
        work._desk, operation, sequence, job, _NO_ORDER if order is None else order, _NO_OUT if out is None else out
    )


def _check_array(name: str, array: Any, like: NDArray[Any], is_written: bool) -> None:
    if isinstance(array, np.ndarray) and array.dtype == like.dtype and array.strides in ((like.itemsize,), (0,)):
        flags = array.flags
        if flags.c_contiguous and (flags.writeable or not is_written):
            return
    raise InputError(_WRONG_ARRAY.format(name, like.dtype, ", and writable" * is_written, like.dtype))


@overload(request)
def _request_in_compiled_code(work, operation, sequence, job, order, out):  # type: ignore[no-untyped-def]
    if getattr(work, "instance_class", None) is not Handle:
        raise TypingError("work must come from blockshop.kernels.workspace.")
    if not isinstance(job, types.Integer):
        raise TypingError("job must be a whole number.")
    is_descent = order != types.none
    arrays = ("sequence", sequence, _JOBS, is_descent), ("order", order, _JOBS, False), ("out", out, _INTEGERS, True)
    for name, kind, wanted, is_written in arrays:
        fits = kind == wanted or (kind == wanted.copy(readonly=True) and not is_written)
        if not fits and (kind != types.none or name == "sequence"):
            raise TypingError(_WRONG_ARRAY.format(name, wanted.dtype, ", and writable" * is_written, wanted.dtype))

    def call(work, operation, sequence, job, order, out):  # type: ignore[no-untyped-def]
        return _call(work.kernel, work.desk, operation, sequence, job, order, out)

    return call


@intrinsic
def _call(_: Any, kernel: Any, desk: Any, operation: Any, sequence: Any, job: Any, order: Any, out: Any) -> Any:
    """None stands for an empty array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, *arguments = values
        kinds = types.int64, *_ARGUMENTS
        for number, given in enumerate(signature.args[1:]):
            if given == types.none:
                arguments[number] = context.get_constant_null(kinds[number])
        return call_at(context, builder, address, _ANSWER, kinds, arguments)

    return _ANSWER(types.int64, types.int64, types.int64, sequence, types.int64, order, out), generate


@intrinsic
def _exchange(_: Any, numbers: Any, value: Any) -> Any:
    """Replace the first number, atomically, and return what it was."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(numbers)(context, builder, values[0]).data
        return builder.atomic_rmw("xchg", builder.bitcast(data, ir.IntType(64).as_pointer()), values[1], "acq_rel")

    return types.int64(numbers, types.int64), generate


@compiled
def serve(desk: Desk, operation: int, sequence: Jobs, job: int, order: Jobs, out: Integers) -> Answer:
    if _exchange(desk.is_busy, 1):
        raise InputError("Another thread is using this workspace. Make one for each thread.")
    fault = take_in(desk, operation, sequence, job, order, out)
    result = answer_request(desk, operation, sequence, job, len(order), out) if fault == NO_FAULT else (0, 0, 0)
    _exchange(desk.is_busy, 0)
    if fault == UNKNOWN_JOB:
        raise InputError("A job is not a row of the instance. Jobs count from 0.")
    if fault == REPEATED_JOB:
        raise InputError("A job is in the sequence twice, or is to be inserted and is in it already.")
    if fault == WRONG_ORDER:
        raise InputError("The order must hold only jobs of the sequence, and be no longer than it.")
    if fault == WRONG_OUT:
        raise InputError("out must have one entry more than the sequence.")
    return result


@subroutine
def take_in(desk: Desk, operation: int, sequence: Jobs, job: int, order: Jobs, out: Integers) -> int:
    """Check the request, and copy its jobs to the rows, where nobody else can change them. Returns its fault."""
    rows, stamps, length = desk.launch.rows, desk.stamps, len(sequence)
    stamp = at(desk.stamp, 0) + 1
    put(desk.stamp, 0, stamp)
    for position in range(length + (operation in (INSERTIONS, BEST_INSERTION))):
        member = at(sequence, position) if position < length else job
        if np.uint64(member) >= np.uint64(len(stamps)):
            return UNKNOWN_JOB
        if at(stamps, member) == stamp:
            return REPEATED_JOB
        put(stamps, member, stamp)
        put(row(rows, CANDIDATE), position, member)
    if len(order) > length:
        return WRONG_ORDER
    for position in range(len(order)):
        member = at(order, position)
        if np.uint64(member) >= np.uint64(len(stamps)) or at(stamps, member) != stamp:
            return WRONG_ORDER
        put(row(rows, CURRENT), position, member)
    return WRONG_OUT if operation == INSERTIONS and len(out) != length + 1 else NO_FAULT


@subroutine
def answer_request(desk: Desk, operation: int, sequence: Jobs, job: int, order_length: int, out: Integers) -> Answer:
    launch, length = desk.launch, len(sequence)
    run, rows = launch.runs[0], launch.rows
    if operation == INSERTIONS:
        fill_insertions(desk.inserter, launch, length, job, out)
        return 0, 0, 0
    put(row(rows, REMOVED), 0, job)
    cost = take_step(launch, length, int(operation == BEST_INSERTION), order_length)
    if operation == BEST_INSERTION:
        return 0, run.target, cost
    if operation == DESCEND:
        for position in range(length):
            put(sequence, position, at(row(rows, CANDIDATE), position))
    if operation == BEST_MOVE and length:
        survey(launch)
        if run.change < 0:
            return run.source, run.target, cost + run.change
    return 0, 0, cost


@inlined
def survey(launch: Launch) -> None:
    """Find the best move of all the candidate's jobs."""
    run = launch.runs[0]
    copy_row(launch.rows, CANDIDATE, ORDER, run.length)
    run.cursor = 0
    run.queued = run.length
    ask(run, SURVEY)
    while not run.is_answered:
        answer(launch, run)


@specialised
def fill_insertions(work: Any, launch: Launch, length: int, job: int, out: Integers) -> None:
    """The cost of the job at each position of the candidate, behind which it stands."""
    raise NotImplementedError


@fill_insertions.register(HeadsAndTails)
def _by_tails(work: HeadsAndTails, launch: Launch, length: int, job: int, out: Integers) -> None:
    set_sequence(work, launch.rows[CANDIDATE], length)
    launch.seen.counters[0].is_in_workspace = False
    scan_positions(work, length, job, out)


@fill_insertions.register(Sequences)
def _in_one_lane(work: Sequences, launch: Launch, length: int, job: int, out: Integers) -> None:
    insertions_in_lanes(work, launch.rows[CANDIDATE : CANDIDATE + 1, : length + 1], out[None])
    launch.seen.counters[0].is_in_workspace = False
