"""A table whose cells are text already, and how it is set for a terminal, for HTML and as a DataFrame."""

import re
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from tabulate import tabulate

from blockshop.support.text import printable

_NUMBER = re.compile(r"[-+\d.,%() ]*(e[-+]\d+)?")
_WIDEST_ON_SCREEN = 110  # characters


class Cell(str):
    """Text that keeps the value which it shows, before any rounding."""

    value: object

    def __new__(cls, text: str, value: object = None) -> Self:
        cell = super().__new__(cls, text)
        cell.value = value_of(text) if value is None else value
        return cell


class Best(Cell):
    """A cell that is set in bold."""


class Table(NamedTuple):
    title: str
    caption: str  # defines every term in the header
    header: list[str]
    rows: list[list[str]]
    bold: str = ""  # what a bold cell is, as the end of "Bold marks ..."
    keys: int = 1  # how many of the first columns say what a row is about
    can_turn: bool = False  # whether it reads as well with its columns for rows

    @property
    def caption_with_bold(self) -> str:
        """The caption for a form that has bold type."""
        has_bold = any(isinstance(cell, Best) for row in self.rows for cell in row)
        return f"{self.caption} Bold marks {self.bold}." if has_bold and self.bold else self.caption

    def alignments(self) -> list[str]:
        """A column of numbers is set flush right."""
        columns = range(len(self.header))
        return ["right" if all(_NUMBER.fullmatch(row[index]) for row in self.rows) else "left" for index in columns]

    def with_columns(self, indices: Sequence[int]) -> "Table":
        header, *rows = ([row[index] for index in indices] for row in (self.header, *self.rows))
        return self._replace(header=header, rows=rows)

    def without_empty_columns(self) -> "Table":
        columns = range(len(self.header))
        return self.with_columns([i for i in columns if i < self.keys or any(row[i] for row in self.rows)])

    def turned(self) -> "Table":
        header, *rows = map(list, zip(self.header, *self.rows, strict=True))
        return self._replace(header=header, rows=rows)

    def characters_across(self) -> int:
        return sum(2 + max(map(len, column)) for column in zip(self.header, *self.rows, strict=True))

    def for_screen(self) -> "Table":
        """The table, turned if it is wide and that makes it narrower."""
        if self.can_turn and self.characters_across() > _WIDEST_ON_SCREEN:
            return min(self, self.turned(), key=Table.characters_across)
        return self

    def as_frame(self) -> pd.DataFrame:
        values = [[value_of(cell) for cell in row] for row in self.rows]
        index = pd.MultiIndex.from_arrays(
            [[row[key] for row in values] for key in range(self.keys)], names=self.header[: self.keys]
        )
        frame = pd.DataFrame([row[self.keys :] for row in values], index, self.header[self.keys :])
        return frame.set_axis(index.get_level_values(0)) if self.keys == 1 else frame

    def formatted(self, form: str, text: Callable[[str], str] = printable, bold: str = "{}") -> str:
        """In one of tabulate's formats. `text` makes a cell safe for it, and `bold` marks up the best ones."""
        rows = [
            [bold.format(text(cell)) if isinstance(cell, Best) else text(cell) for cell in row] for row in self.rows
        ]
        alignments = self.alignments() if rows else None
        return tabulate(rows, list(map(text, self.header)), form, colalign=alignments, disable_numparse=True)


def value_of(cell: str) -> object:
    return cell.value if isinstance(cell, Cell) else cell


def number(value: float, digits: int = 2) -> Cell:
    return Cell("", np.nan) if pd.isna(value) else Cell(f"{value:z,.{digits}f}", value)


def count(value: int) -> Cell:
    return Cell(f"{value:,}", int(value))


def exact(value: float) -> Cell:
    return Cell("", np.nan) if pd.isna(value) else Cell(f"{value:.15g}", value)


def p_value(value: float) -> Cell:
    return Cell(f"{value:.3f}" if value >= 0.001 else f"{value:.0e}", value)


def least_in_bold(values: Iterable[float], digits: int = 2) -> list[Cell]:
    values = list(values)
    least = number(pd.Series(values, dtype=float).min(), digits)
    cells = [number(value, digits) for value in values]
    return [Best(cell) if cell and cell == least else cell for cell in cells]


def html(text: str) -> str:
    return escape(printable(text))
