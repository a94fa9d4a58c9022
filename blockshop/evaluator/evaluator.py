"""`Evaluator`: checks a batch, and hands it to a back end."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blockshop.evaluator import choice
from blockshop.evaluator.arrays import check_range, fault_in, for_kernels, in_groups, integers, is_on_device
from blockshop.evaluator.backends import Backends
from blockshop.evaluator.lines import forbidden_in, of_each_line
from blockshop.evaluator.state import State
from blockshop.instances.instance import Instance, check_instance
from blockshop.instances.limits import MAX_TICKS, check_limit
from blockshop.problem.batches import Batch, Prefixes, Results, empty_prefixes
from blockshop.problem.problem import Problem, stack_of
from blockshop.support.errors import FaultySequenceError, InputError, unknown, whole_number
from blockshop.support.machine import check_memory, thread_count

BACKENDS = ("auto", "cpu", "gpu")

Integers: TypeAlias = NDArray[np.int64]  # or a CuPy array of the same, for a batch that lies on a GPU

_NO_POSITION = np.iinfo(np.int64).max  # the cost of one beyond the end of a shorter row
_MOST_ROWS = 2**31 - 3  # jobs in all instances together


class Moves(NamedTuple):
    """The best move in each sequence of a batch.

    Attributes:
        source: The position of the job that is taken out.
        target: Where it stands once it is put back.
        value: The cost after the move, in ticks.
    """

    source: Integers
    target: Integers
    value: Integers


class Swaps(NamedTuple):
    """The best swap of two jobs in each sequence of a batch.

    Attributes:
        first: The lower of their positions.
        second: The higher.
        value: The cost after the swap, in ticks.
    """

    first: Integers
    second: Integers
    value: Integers


class Evaluator:
    """Exact costs of many sequences at once, on the CPU's vector units or on a GPU.

    A batch has a row for each sequence. A sequence holds distinct row indices of `instance.times`, and may leave jobs
    out. Results are int64, in ticks of `instance.unit`, which a sum multiplies by `instance.weight_unit`. They lie
    where the batch does, on the host or on the GPU, and are the same on every back end. Several threads may share an
    evaluator.

    Every method for a batch of the shape `(B, k)` takes two keywords, each of the shape `(B,)`. `which` gives each
    row's instance, where there are several. By default row b has instance b. `lengths` says how many jobs of each row
    count. Tables of results are then filled up with -1, and those of `insertions` with the largest int64.

    On several lines a row holds their sequences one after another, and `lengths` of the shape `(B, F)` says how many
    jobs each has. For instances of one line, it stands for F equal lines. Only `costs` and `makespans` take such rows.
    The other methods work on single lines, as in `Evaluator(instance.by_line)`, where `which` gives each row's line.

    Args:
        instance: One instance, a list of instances of one size, or integers indexed `[instance, job, machine]`.
        backend: "cpu", "gpu", or "auto", which takes a GPU for a batch that lies on one, or once that pays.
        objective: "makespan", "flowtime" or "tardiness".
        threads: The most cores to use. By default, all that are allotted.

    Attributes:
        instance: What was given.
        objective: The objective that was given.
        backend: The back end that took the last batch.

    Raises:
        InputError: If an argument is not what it should be, or a sum could pass 64 bits.
        BackendError: If "gpu" is asked for and none works.

    Examples:
        >>> evaluator = Evaluator(Instance([[3, 4], [2, 5], [6, 1]]))
        >>> evaluator.makespans([[0, 1, 2], [1, 0, 2]]).tolist()
        [14, 14]
    """

    def __init__(
        self,
        instance: Instance | Sequence[Instance] | ArrayLike,
        backend: str = "auto",
        *,
        objective: str = "makespan",
        threads: int | None = None,
    ) -> None:
        if backend not in BACKENDS:
            raise unknown("back end", backend, BACKENDS)
        self.instance: Instance | Sequence[Instance] | ArrayLike = instance
        self.objective: str = objective
        self.backend: str = choice.gpu().backend if backend == "gpu" else "cpu"
        self._asked = backend
        self._threads = thread_count(threads)
        self._lines = len(instance.lines or ()) if isinstance(instance, Instance) else 0
        # Instances on one line make one stack. Otherwise each has back ends of its own.
        self._parts = [Backends(problem, backend, self._threads) for problem in self._problems()]
        self._problem = self._parts[0].problem
        self._count = 1 if self._lines else len(self._parts) * self._problem.members  # of instances

    def makespans(
        self, sequences: ArrayLike, *, which: ArrayLike | None = None, lengths: ArrayLike | None = None
    ) -> Integers:
        """The makespan of each sequence, whatever the objective.

        Args:
            sequences: A batch of the shape `(B, k)`.
            which: Each row's instance.
            lengths: How many jobs of each row count, or how many each line has.

        Returns:
            An array of the shape `(B,)`.

        Raises:
            InputError: If a job is unknown, repeated, or on a line that cannot make it. The message names its place.
        """
        evaluator = self if self._problem.is_makespan else self._of_makespans
        makespans = evaluator.costs(sequences, which=which, lengths=lengths)
        self.backend = evaluator.backend
        return makespans

    def costs(
        self, sequences: ArrayLike, *, which: ArrayLike | None = None, lengths: ArrayLike | None = None
    ) -> Integers:
        """The objective's value for each sequence.

        One sequence on every instance is fastest as `numpy.broadcast_to(sequence, (B, k))`.

        Args:
            sequences: A batch of the shape `(B, k)`.
            which: Each row's instance.
            lengths: How many jobs of each row count, or how many each line has.

        Returns:
            An array of the shape `(B,)`.

        Raises:
            InputError: If a job is unknown, repeated, or on a line that cannot make it. The message names its place.
        """
        if lengths is not None:
            lengths = self._integers("lengths", lengths, 1, 2)
        if self._lines or (lengths is not None and lengths.ndim == 2):
            return self._costs_on_lines(self._batch(sequences, which), lengths)
        if which is None and lengths is None and self._is_one_sequence_for_all(sequences):
            batch = self._batch(np.asarray(sequences)[:1], [0])
            try:
                self.backend = "cpu"
                return self._parts[0].cpu.costs_in_each(batch.sequences)
            except FaultySequenceError:
                raise fault_in(batch, 0, None, self._problem.n, False) from None
        return self._evaluate("costs", 1, self._batch(sequences, which), lengths)[0]

    def completions(
        self, sequences: ArrayLike, *, which: ArrayLike | None = None, lengths: ArrayLike | None = None
    ) -> Integers:
        """When each job leaves the line, from which an objective of your own can be computed.

        Args:
            sequences: A batch of the shape `(B, k)`.
            which: Each row's instance.
            lengths: How many jobs of each row count.

        Returns:
            An array of the shape `(B, k)`, by position.

        Raises:
            InputError: If a job is unknown or repeated. The message names its place.
        """
        return self._evaluate("completions", 1, self._batch(sequences, which), lengths)[0]

    def departures(
        self, sequences: ArrayLike, *, which: ArrayLike | None = None, lengths: ArrayLike | None = None
    ) -> Integers:
        """When each job leaves each machine.

        Args:
            sequences: A batch of the shape `(B, k)`.
            which: Each row's instance.
            lengths: How many jobs of each row count.

        Returns:
            An array of the shape `(B, k, m)`, by position.

        Raises:
            InputError: If a job is unknown or repeated. The message names its place.
        """
        batch = self._batch(sequences, which)
        if not is_on_device(batch.sequences):
            check_memory(8 * batch.sequences.size * self._problem.m, f"The departures of {len(batch.sequences):,} rows")
        return self._evaluate("departures", 1, batch, lengths)[0]

    def insertions(
        self, sequences: ArrayLike, jobs: ArrayLike, *, which: ArrayLike | None = None, lengths: ArrayLike | None = None
    ) -> Integers:
        """The cost with one more job at each position.

        Args:
            sequences: A batch of the shape `(B, k)`.
            jobs: The job to insert into each sequence, of the shape `(B,)`.
            which: Each row's instance.
            lengths: How many jobs of each row count.

        Returns:
            An array of the shape `(B, k + 1)`: the cost with `jobs[b]` before each position, and last.

        Raises:
            InputError: If a job is unknown or repeated. The message names its place.
        """
        batch = self._batch(sequences, which, jobs=self._integers("jobs", jobs, 1)[:, None])
        return self._evaluate("insertions", 3, batch, lengths)[0]

    def best_moves(
        self, sequences: ArrayLike, length: int = 1, *, which: ArrayLike | None = None, lengths: ArrayLike | None = None
    ) -> Moves:
        """The best way to move one job of each sequence, or one block of adjacent jobs, to another position.

        Ties go to the lowest source, then the lowest target. Staying put counts, so a local optimum gives
        `(0, 0, its cost)`.

        Args:
            sequences: A batch of the shape `(B, k)`.
            length: How many adjacent jobs move as one. `source` and `target` are the positions of the first of them.
            which: Each row's instance.
            lengths: How many jobs of each row count.

        Returns:
            The arrays `source`, `target` and `value`, each of the shape `(B,)`.

        Raises:
            InputError: If a job is unknown or repeated. The message names its place.
        """
        batch = self._batch(sequences, which)
        size = min(whole_number("length", length, 1), batch.width + 1)
        return Moves(*self._evaluate("best_moves", batch.width, batch, lengths, size))

    def best_swaps(
        self, sequences: ArrayLike, *, which: ArrayLike | None = None, lengths: ArrayLike | None = None
    ) -> Swaps:
        """The best way to let two jobs of each sequence change places.

        Ties go to the lowest first position, then the lowest second. Staying put counts, so a local optimum gives
        `(0, 0, its cost)`.

        Args:
            sequences: A batch of the shape `(B, k)`.
            which: Each row's instance.
            lengths: How many jobs of each row count.

        Returns:
            The arrays `first`, `second` and `value`, each of the shape `(B,)`.

        Raises:
            InputError: If a job is unknown or repeated. The message names its place.
        """
        batch = self._batch(sequences, which)
        return Swaps(*self._evaluate("best_swaps", batch.width**2, batch, lengths))

    def rebuild(
        self, sequences: ArrayLike, jobs: ArrayLike, *, which: ArrayLike | None = None, lengths: ArrayLike | None = None
    ) -> tuple[NDArray[np.int32], Integers]:
        """Put jobs into each sequence in turn, each at its best position: the lowest among equals.

        Args:
            sequences: A batch of the shape `(B, k)`.
            jobs: Those for each sequence, of the shape `(B, d)`.
            which: Each row's instance.
            lengths: How many jobs of each row count.

        Returns:
            The new sequences, as int32 of the shape `(B, k + d)`, and their costs.

        Raises:
            InputError: If a job is unknown or repeated. The message names its place.
        """
        batch = self._batch(sequences, which, jobs=self._integers("jobs", jobs, 2))
        rebuilt, costs = self._evaluate("steps", 3 * batch.jobs.shape[1], batch, lengths)
        return rebuilt, costs

    def descend(
        self,
        sequences: ArrayLike,
        orders: ArrayLike | None = None,
        *,
        which: ArrayLike | None = None,
        lengths: ArrayLike | None = None,
    ) -> tuple[NDArray[np.int32], Integers]:
        """A local search by insertion in each sequence.

        It takes the jobs of the order round and round. Each moves to its best position, the lowest among equals, if
        that costs strictly less. It ends when as many jobs in a row have stayed as the order holds.

        Args:
            sequences: A batch of the shape `(B, k)`.
            orders: Up to k jobs of each sequence, which may repeat. By default the row. `lengths` cuts them too.
            which: Each row's instance.
            lengths: How many jobs of each row count.

        Returns:
            The new sequences, as int32 of the shape `(B, k)`, and their costs.

        Raises:
            InputError: If a job is unknown or repeated. The message names its place.
        """
        batch = self._batch(
            sequences, which, orders=self._integers("orders", sequences if orders is None else orders, 2)
        )
        if batch.orders.shape[1] > batch.width:
            raise InputError(f"An order of {batch.orders.shape[1]} jobs is longer than its sequence of {batch.width}.")
        descended, costs = self._evaluate("steps", 5 * batch.width, batch, lengths)
        return descended, costs

    def begin(self, count: int, *, which: ArrayLike | None = None) -> State:
        """So many empty sequences, to `append` to. Several instances must have one line.

        Args:
            count: How many.
            which: Each one's instance.

        Returns:
            Their state. It lies on a GPU if `which` or the instances do.

        Raises:
            InputError: If the instances are not on one line.
        """
        self._check_has_one_line()
        count = whole_number("count", count, 0, _MOST_ROWS)
        if len(self._parts) > 1:
            raise InputError("begin needs instances on one line, with releases in all of them or in none.")
        check_memory(count * (8 * len(self._problem.slots) + self._problem.n // 8), f"A state of {count:,} sequences")
        prefixes = empty_prefixes(self._problem, count)
        xp = self._module_of(which, self.instance)
        return State(
            self._problem, Prefixes(*(self._moved(xp, array) for array in prefixes)), self._which(which, count, xp)
        )

    def append(self, state: State, jobs: ArrayLike) -> State:
        """Put one more job behind each sequence. The old state stays valid.

        Args:
            state: From `begin` or `append` of this evaluator.
            jobs: One for each sequence, of the shape `(B,)`.

        Returns:
            The new state.

        Raises:
            InputError: If a job is unknown or repeated. The message names its place.
        """
        if not isinstance(state, State) or state._problem is not self._problem:
            raise InputError("The state must come from begin or append of this evaluator.")
        added = self._integers("jobs", jobs, 1)
        if len(added) != len(state):
            raise InputError(f"There are {len(state)} sequences but {len(added)} jobs: give one job for each.")
        xp, prefixes, which = self._module_of(added), state._prefixes, state._which
        if self._module_of(prefixes.used) is not xp:
            prefixes, which = Prefixes(*(self._moved(xp, array) for array in prefixes)), self._moved(xp, which)
        part = self._parts[0]
        try:
            extended = part.call("append", 1, Batch(for_kernels(xp, added)[:, None], which=which), prefixes)
        except FaultySequenceError as fault:
            job, n = int(added[fault.row]), self._problem.n
            reason = "which is in that sequence already" if 0 <= job < n else f"but jobs are the rows 0 to {n - 1}"
            raise InputError(f"jobs[{fault.row}] is {job}, {reason}.") from None
        self.backend = part.used
        return State(self._problem, Prefixes(*extended), which)

    @cached_property
    def _of_makespans(self) -> "Evaluator":
        return Evaluator(self.instance, self._asked, threads=self._threads)

    def _problems(self) -> list[Problem]:
        given: Any = self.instance
        if self._lines:
            given = given.by_line[0] if len(set(given.by_line)) == 1 and given.allowed is None else given.by_line
        if isinstance(given, list | tuple) and any(isinstance(each, Instance) for each in given):
            for each in given:
                check_instance(each)
                if each.lines:
                    raise InputError(
                        f"An instance of several lines needs an evaluator of its own, and there is {each}."
                    )
                if each.times.shape != given[0].times.shape:
                    raise InputError(f"The instances must be of one size, but there are {given[0]} and {each}.")
            problems = [Problem.of(each, self.objective) for each in given]
            return [stack] if (stack := stack_of(problems)) else problems
        if not (isinstance(given, list | tuple) or hasattr(given, "__dlpack__") or is_on_device(given)):
            check_instance(given)
            return [Problem.of(given, self.objective)]

        times = self._moved(np, self._integers("An array of instances", given, 3))
        if not times.size:
            raise InputError(f"An array of instances must not be empty, and has the shape {times.shape}.")
        check_limit(len(times) * times.shape[1], _MOST_ROWS, "jobs in all instances")
        check_range("The array of times", times, MAX_TICKS)
        return [Problem.of(Instance(times[0]), self.objective).with_each_of(times.astype(np.int64))]

    def _is_one_sequence_for_all(self, sequences: Any) -> bool:
        is_repeated = isinstance(sequences, np.ndarray) and sequences.ndim == 2 and sequences.strides[0] == 0
        is_stack = self._problem.members > 1 and not self._problem.setups
        return is_repeated and is_stack and len(sequences) == self._count and self._asked != "gpu"

    def _batch(self, sequences: Any, which: Any, **others: Any) -> Batch:
        """The others are its jobs or its orders. All are brought to where the sequences lie."""
        array = self._integers("sequences", sequences, 2)
        xp = self._module_of(array)
        for name, other in others.items():
            if len(other) != len(array):
                raise InputError(f"There are {len(array)} sequences but {len(other)} {name}: give one for each.")
            others[name] = for_kernels(xp, self._moved(xp, other))
        return Batch(for_kernels(xp, array), which=self._which(which, len(array), xp), **others)

    def _which(self, which: Any, count: int, xp: Any) -> Any:
        """None for a single instance."""
        if which is not None:
            which = self._one_for_each("which", which, count, self._count - 1, xp)
        elif self._count > 1 and count != self._count:
            raise InputError(f"There are {count} sequences for {self._count} instances. Give each one's in which.")
        if self._count == 1:
            return None
        return xp.arange(count, dtype=np.int32) if which is None else which

    def _one_for_each(self, name: str, values: Any, count: int, most: int, xp: Any) -> Any:
        array = self._integers(name, values, 1)
        if len(array) != count:
            raise InputError(f"There are {count} sequences but {name} has {len(array)} numbers: give one for each.")
        check_range(name, array, most)
        return self._moved(xp, array).astype(np.int32)

    def _check_has_one_line(self) -> None:
        if self._lines:
            raise InputError(
                f"Only costs and makespans take several lines, and the instance has {self._lines}. For the other "
                "methods, use Evaluator(instance.by_line), and give each row's line in which."
            )

    def _costs_on_lines(self, batch: Batch, lengths: Any) -> Integers:
        """The lines' sums add up, and the makespan is that of the last."""
        xp = self._module_of(batch.sequences)
        count, width = batch.sequences.shape
        lines = self._lines or max(1, lengths.shape[1])
        if lengths is None or lengths.shape != (count, lines):
            raise InputError(f"Give lengths of the shape ({count}, {lines}): for each row, the jobs on each line.")
        check_range("lengths", lengths, width)
        lengths = xp.ascontiguousarray(self._moved(xp, lengths).T, np.int32)  # by line, as NumPy is slow on short rows
        totals = lengths.sum(axis=0)
        check_range("The sum of a row of lengths", totals, width)
        on_first = batch._replace(which=xp.zeros(count, np.int32) if len(self._parts) > 1 else None)
        self._call("check", 0, on_first, totals if count and int(totals.min()) < width else None)

        costs = self._of_each_line(batch, lengths)
        if self._problem.is_makespan:
            total = costs.max(axis=0)
        else:
            total = costs.sum(axis=0)
            if weight := self._problem.makespan_weight:
                makespans = self._of_makespans._of_each_line(batch, lengths)
                total = total + (makespans.max(axis=0) - makespans.sum(axis=0)) * weight
        if xp is not np:
            self._device.wait()
        return total

    def _of_each_line(self, batch: Batch, lengths: Any) -> Integers:
        """The costs by line and row, of rows that are known to hold distinct jobs."""
        xp = self._module_of(batch.sequences)
        allowed = self.instance.allowed if isinstance(self.instance, Instance) else None
        members = None
        if len(self._parts) * self._problem.members > 1:
            which = xp.arange(self._lines, dtype=np.int32)[:, None] if self._lines else batch.which
            members = xp.zeros(lengths.shape, np.int32) + which
        may_make = self._moved(xp, None if allowed is None else allowed.astype(np.int32))

        def evaluate(rows: Batch) -> Results:
            if allowed is not None and rows.sequences.size:
                is_allowed = may_make[rows.which[:, None], rows.sequences].min(axis=1)
                if not int(is_allowed.min()):
                    raise FaultySequenceError(int(is_allowed.argmin(axis=0)))
            return self._of_one_length("costs", 1, rows)

        try:
            return of_each_line(xp, batch.sequences, lengths, members, evaluate)
        except FaultySequenceError as fault:
            row = fault.row % lengths.shape[1]
            raise forbidden_in(row, batch.sequences[row].tolist(), lengths[:, row].tolist(), allowed) from None

    def _evaluate(self, method: str, passes: int, batch: Batch, lengths: Any, *sizes: int) -> Results:
        self._check_has_one_line()
        return self._call(method, passes, batch, lengths, *sizes)

    def _call(self, method: str, passes: int, batch: Batch, lengths: Any, *sizes: int) -> Results:
        """Rows of one length and one line go to a back end together."""
        xp = self._module_of(batch.sequences)
        count, width = batch.sequences.shape
        filler = _NO_POSITION if method == "insertions" else -1

        def of_one_length(rows: Batch) -> Results:
            return self._of_one_length(method, passes, rows, *sizes)

        def cut(length: int, rows: Any) -> Results:
            some = batch.rows(rows)
            orders = None if some.orders is None else for_kernels(xp, some.orders[:, :length])
            return of_one_length(some._replace(sequences=for_kernels(xp, some.sequences[:, :length]), orders=orders))

        if lengths is not None:
            lengths = self._one_for_each("lengths", lengths, count, width, xp)
        try:
            results = of_one_length(batch) if lengths is None else in_groups(xp, lengths, cut, width, filler)
        except FaultySequenceError as fault:
            length = None if lengths is None else int(lengths[fault.row])
            raise fault_in(batch, fault.row, length, self._problem.n, method == "insertions") from None
        if xp is not np:
            self._device.wait()
        return results

    def _of_one_length(self, method: str, passes: int, batch: Batch, *sizes: int) -> Results:
        def on_line(part: Backends, rows: Batch) -> Results:
            results = part.call(method, passes, rows, *(min(size, rows.width + 1) for size in sizes))
            self.backend = part.used
            return results

        if len(self._parts) == 1:
            return on_line(self._parts[0], batch)
        xp, alone = self._module_of(batch.sequences), batch._replace(which=None)
        return in_groups(xp, batch.which, lambda key, some: on_line(self._parts[key], alone.rows(some)), 0, -1)

    def _integers(self, name: str, values: Any, *dimensions: int) -> Any:
        if is_on_device(values) and self._asked == "cpu":
            raise InputError(f"{name} is on a GPU, but the back end is cpu. Copy it to the host, or leave that out.")
        return integers(self._module_of(values), name, values, *dimensions)

    def _module_of(self, *arrays: Any) -> Any:
        """CuPy if one of them lies on a GPU, and otherwise NumPy."""
        return self._device.xp if any(map(is_on_device, arrays)) else np

    @cached_property
    def _device(self) -> Any:
        return choice.gpu()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_device"}

    def _moved(self, xp: Any, array: Any) -> Any:
        """To the host or to the GPU, unless it lies there."""
        if array is None or self._module_of(array) is xp:
            return array
        return self._device.download(array) if xp is np else self._device.upload(array)
