"""`python -m blockshop` is the `blockshop` command."""

from blockshop.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
