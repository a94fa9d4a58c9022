"""The largest input that is accepted. Each limit is checked before memory is spent on what exceeds it."""

from blockshop.support.errors import InputError

MAX_JOBS = 100_000
MAX_MACHINES = 1_000
MAX_LINES = 100
MAX_OPERATIONS = 5_000_000
MAX_SETUPS = 2 * MAX_OPERATIONS
MAX_TICKS = 10**12  # so that the sum of all times fits int64

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 60_000_000  # of a workbook, whose cells are slow to parse
MAX_ROWS = 1_048_576  # as in Excel
MAX_COLUMNS = MAX_JOBS + 100
MAX_CELLS = 6_000_000


class LimitError(InputError):
    """The input is larger than a limit."""


def check_limit(count: int, most: int, things: str) -> None:
    if count > most:
        raise LimitError(f"{count:,} {things} are more than the limit of {most:,}.")


def check_size(n: int, m: int) -> None:
    check_limit(n, MAX_JOBS, "jobs")
    check_limit(m, MAX_MACHINES, "machines")
    check_limit(n * m, MAX_OPERATIONS, "operations (jobs times machines)")
