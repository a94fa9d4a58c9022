"""A CSV file of runs or of reference costs, line by line."""

import csv
import re
from collections.abc import Iterator, Sequence
from io import StringIO
from pathlib import Path

from blockshop.files.content import decoded
from blockshop.problem.objective import TERMS, Objective
from blockshop.support.errors import InputError

_WORDS = re.compile(r"[a-z][a-z\s_-]*[a-z]")  # such as "changeover time"
_TERM_NAMES = {name.replace("_", ""): name for name in TERMS}


def csv_lines(path: Path, required: Sequence[str], hint: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Each line's number and its cells by column, without the apostrophe that keeps text from being a formula.

    `hint` ends the error for a line with the wrong number of cells.
    """
    csv.field_size_limit(2**30)
    try:
        with StringIO(decoded(path.read_bytes())[0], newline="") as file:
            first = file.readline()
            delimiter = max(",;\t", key=first.count)
            header = [name.strip().lower() for name in next(csv.reader([first], delimiter=delimiter), [])]
            if absent := [name for name in required if name not in header]:
                raise InputError(f"{path} has no column named {absent[0]}. It needs {', '.join(required)}.")
            lines = csv.reader(file, delimiter=delimiter)
            for cells in lines:
                if not "".join(cells).strip():
                    continue
                if len(cells) != len(header):
                    count = f"{len(cells)} cells under {len(header)} columns"
                    raise InputError(f"{path}, line {lines.line_num + 1}: {count}. {hint}")
                texts = (re.sub(r"^'(?=[-=+@])", "", cell.strip()) for cell in cells)
                yield lines.line_num + 1, dict(zip(header, texts, strict=True))
    except (OSError, csv.Error) as error:
        raise InputError(f"Cannot read {path} as CSV: {getattr(error, 'strerror', error)}.") from error


def objective_in(cells: dict[str, str]) -> Objective | None:
    """The one that a line's column `objective` names, as in `flowtime`, `Flow time` or `late=200,changeover_cost`."""

    def term(words: re.Match[str]) -> str:
        return _TERM_NAMES.get(re.sub(r"[\s_-]", "", words[0]), words[0])

    name = _WORDS.sub(term, cells.get("objective", "").lower())
    return Objective.of(name) if name else None
