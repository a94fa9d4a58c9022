"""Intervals and tests. Each takes a table of instances × algorithms, so each instance counts once."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

_DIGITS = 9  # means that differ only by rounding are ties


class Comparison(NamedTuple):
    """Two algorithms on the same instances, the one with the lower mean first."""

    first: str
    second: str
    difference: float
    half_width: float  # of the difference's 95% interval
    wins: int
    ties: int
    losses: int
    p: float  # of Wilcoxon's signed-rank test, two-sided
    holm: float = np.nan


def half_widths(table: pd.DataFrame) -> pd.Series:
    """Of Student's 95% confidence interval for the mean of each column."""
    return table.sem() * stats.t.ppf(0.975, table.count() - 1)


def mean_ranks(table: pd.DataFrame) -> pd.Series:
    return table.round(_DIGITS).rank(axis=1).mean()


def friedman(table: pd.DataFrame) -> tuple[float, float]:
    """The statistic and its p-value, for three columns or more."""
    table = table.round(_DIGITS)
    if (table.nunique(axis=1) == 1).all():
        return 0.0, 1.0
    statistic, p = stats.friedmanchisquare(*table.to_numpy().T)
    return statistic, p


def comparisons(table: pd.DataFrame, pairs: list[tuple[str, str]] | None = None) -> list[Comparison]:
    """Of these pairs, or of all, with Holm's correction over them."""
    pairs = pairs or list(combinations(table.mean().sort_values(kind="stable").index, 2))
    plain = [_compared(table, *pair) for pair in pairs]
    return [one._replace(holm=p) for one, p in zip(plain, holm([one.p for one in plain]), strict=True)]


def holm(p_values: list[float]) -> np.ndarray:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1)).clip(0, 1)
    return adjusted


def _compared(table: pd.DataFrame, first: str, second: str) -> Comparison:
    differences = (table[first] - table[second]).round(_DIGITS)
    untied = differences[differences != 0]
    p = stats.wilcoxon(untied).pvalue if len(untied) > 1 else 1.0
    wins, ties, losses = (int((np.sign(differences) == sign).sum()) for sign in (-1, 0, 1))
    return Comparison(
        first, second, differences.mean(), half_widths(differences.to_frame()).iloc[0], wins, ties, losses, p
    )
