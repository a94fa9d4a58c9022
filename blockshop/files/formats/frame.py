"""A pandas DataFrame. Its rows are numbered from 1, below the names of its columns."""

import re

import pandas as pd

from blockshop.files.cells import Label, cell_of, is_numeric
from blockshop.files.formats import oversize
from blockshop.files.reading import Reading
from blockshop.files.table import Line, Table, table_of
from blockshop.instances.limits import MAX_CELLS, MAX_ROWS, check_limit


def read_table(frame: pd.DataFrame, reading: Reading) -> Table:
    check_limit(len(frame), MAX_ROWS, "rows")
    check_limit(frame.size, MAX_CELLS, "cells")
    if oversize.could_be_too_large(*frame.shape):
        rows, columns = (oversize.sample_of(range(length)) for length in frame.shape)
        sample = frame.iloc[rows, columns]
        if _is_default(frame.index):
            sample = sample.reset_index(drop=True)
        between = slice(oversize.HEAD, -oversize.TAIL)
        more_rows = int(frame.iloc[between].notna().any(axis=1).sum())
        more_columns = sum(is_numeric(_cell(value)) for value in frame.iloc[len(frame) // 2, between])
        oversize.check_sample(lambda _: _table(sample), more_rows, more_columns, reading)
    return _table(frame)


def _table(frame: pd.DataFrame) -> Table:
    columns = [[_cell(value) for value in frame.iloc[:, index].array] for index in range(frame.shape[1])]
    header = [""] * len(columns) if _is_default(frame.columns) else [_name(name) for name in frame.columns]
    lines = [Line("column", index + 1) for index in range(len(columns))]
    if not _is_default(frame.index):
        for level in reversed(range(frame.index.nlevels)):
            columns.insert(0, [Label(_cell(value)) for value in frame.index.get_level_values(level)])
            header.insert(0, _name(frame.index.names[level]) if any(header) else "")
            lines.insert(0, Line("column", 0, "index"))
    return table_of(enumerate([header, *zip(*columns, strict=True)]), lines)


def _is_default(labels: pd.Index) -> bool:
    return labels.name is None and labels.equals(pd.RangeIndex(len(labels)))


def _cell(value: object) -> str:
    return "" if pd.isna(value) is True else cell_of(value)


def _name(name: object) -> str:
    text = _cell(name[-1] if isinstance(name, tuple) else name)
    return "" if re.fullmatch(r"Unnamed: \d+", text) else Label(text)
