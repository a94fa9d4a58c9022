"""`python -m blockshop` is the `blockshop` command."""

import gc

from blockshop.cli import main


def command() -> int:
    """As a process of its own. Importing and compiling make a million objects, which are slow to collect."""
    gc.set_threshold(1_500_000)
    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    raise SystemExit(command())
