"""Intervals and tests. Each takes a table of instances × algorithms, so each instance counts once."""

from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

LEVEL = 0.05  # of significance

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
    ranks_favour_first: bool  # which a mean that a few instances pull down need not do
    holm: float = np.nan
    differs: bool = False


def half_widths(table: pd.DataFrame) -> pd.Series:
    """Of Student's 95% confidence interval for the mean of each column."""
    return table.sem() * stats.t.ppf(0.975, table.count() - 1)


def sorted_means(table: pd.DataFrame) -> pd.Series:
    """The mean of each column, the least first."""
    return table.mean().round(_DIGITS).sort_values(kind="stable")


def is_too_small(table: pd.DataFrame) -> bool:
    """Whether even an algorithm that wins on every instance would not differ from the others, after the correction."""
    instances, algorithms = table.shape
    least_p = 2.0 ** (1 - instances)
    return least_p * comb(algorithms, 2) >= LEVEL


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
    """Of chosen pairs, or else of all, with Holm's correction. Of all, none differs unless Friedman's test agrees."""
    may_differ = bool(pairs) or table.shape[1] < 3 or friedman(table)[1] < LEVEL
    plain = [_compared(table, *pair) for pair in pairs or combinations(sorted_means(table).index, 2)]
    corrected = zip(plain, holm([one.p for one in plain]), strict=True)
    return [one._replace(holm=p, differs=may_differ and p < LEVEL) for one, p in corrected]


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
    half_width = half_widths(differences.to_frame()).iloc[0]
    signed_ranks = np.sign(untied) * untied.abs().rank()
    return Comparison(first, second, differences.mean(), half_width, wins, ties, losses, p, signed_ranks.sum() <= 0)
