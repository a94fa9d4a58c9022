"""Drives one replication of any rules on a core, a slice at a time."""

from typing import Any

from numpy.typing import NDArray

from blockshop.cpu.answers import Launch, nothing_seen, run_slice
from blockshop.cpu.general.exchanges import empty_exchanges, run_exchanges
from blockshop.cpu.general.insertion import empty_sequences
from blockshop.cpu.general.lanes import Sequences
from blockshop.cpu.general.swaps import empty_swaps
from blockshop.cpu.kernels import general_workspace, kernels_for
from blockshop.cpu.lines.answers import lines_launch, run_lines
from blockshop.cpu.lines.plant import placing_steps
from blockshop.cpu.lots.answers import lot_launch, run_lots
from blockshop.cpu.memo import MEMO_BYTES, empty_memo
from blockshop.cpu.neighbourhoods import Scan, empty_moves
from blockshop.cpu.plain.segments import empty_joins
from blockshop.problem.lines import LinesProblem
from blockshop.problem.lots import LotProblem
from blockshop.problem.problem import Problem
from blockshop.rules.requests import BLOCK_INSERTION, EXCHANGE, JOB_SWAP, SEGMENT_SWAP, Rows, Rules
from blockshop.support.packing import packed

SLICE = 1_000_000  # steps of a vector through one machine: a few milliseconds


class Driver:
    """`runs` is an array of one record. It and `rows` are advanced in place."""

    def __init__(
        self, problem: Problem, rules: Rules, runs: NDArray[Any], rows: Rows, memo_bytes: int = MEMO_BYTES
    ) -> None:
        self._kernel: Any
        self._steps = SLICE // kernels_for(problem).step_cost
        if isinstance(problem, LinesProblem):
            self._kernel = run_lines
            self._launch: Any = packed(lines_launch(problem, rules.advance, runs, rows))
            self._steps = 1 + SLICE // placing_steps(problem)
        elif isinstance(problem, LotProblem):
            self._kernel = run_lots
            self._launch = packed(lot_launch(problem, rules.advance, runs, rows))
        elif EXCHANGE in rules.neighbourhoods:
            self._kernel = run_exchanges
            self._launch = packed(empty_exchanges(problem, rules.advance, runs, rows))
        else:
            self._kernel = run_slice
            self._launch = packed(launch_of(problem, rules, runs, rows, memo_bytes))

    def advance(self, pause_below: int = 0) -> None:
        """Run for a slice, or until the rules pause, or until the best cost is below a value."""
        self._kernel(self._launch, self._steps, pause_below)


def launch_of(problem: Problem, rules: Rules, runs: NDArray[Any], rows: Rows, memo_bytes: int) -> Launch:
    work = kernels_for(problem).workspace(problem)
    asked = rules.neighbourhoods
    blocks = swaps = None  # these have only general kernels
    if BLOCK_INSERTION in asked:
        general = general_workspace(problem) if problem.is_plain else work
        blocks = Scan(general, empty_moves(general))
    if JOB_SWAP in asked:
        swaps = empty_swaps(work if isinstance(work, Sequences) else empty_sequences(problem))
    return Launch(
        rules.advance,
        runs,
        rows,
        work,
        empty_moves(work),
        empty_memo(problem.n, memo_bytes),
        nothing_seen(problem.n),
        joins=empty_joins(work) if SEGMENT_SWAP in asked else None,
        blocks=blocks,
        swaps=swaps,
    )
