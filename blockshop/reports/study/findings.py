"""What a sweep shows, in sentences. They open the report, so they use none of its abbreviations."""

from collections.abc import Sequence

import pandas as pd

from blockshop.reports.study import statistics
from blockshop.reports.study.effects import Tuning
from blockshop.reports.study.study import Group
from blockshop.reports.study.table import p_value
from blockshop.solver.registry import ALGORITHMS

_MOST_NAMES = 6  # in a list, before the rest are counted
_NOTABLY_FASTER = 1.25


def best_algorithm(group: Group) -> str:
    """Which is best, and from which others it differs."""
    scores = group.scores
    if scores.empty:
        return f"There is no finding yet for the {group.title}: no instance has a run of every algorithm."
    means = statistics.sorted_means(scores)
    best, *others = means.index
    opening = _scope(group, len(scores))
    result = _result(group, means[best])
    if not others:
        return f"{opening}, {best} has {result}, and is tested against no other.{_better_model(group, means[best])}"
    tied = [name for name in others if means[name] == means[best]]
    if tied:
        verdict = f"{_listed([best, *tied], 'and')} tie for best"
    else:
        verdict = f"{best} is the best {'heuristic' if group.models and group.heuristics else 'algorithm'}"
    differences = _differences(group, best, others, subject=best if tied else "it")
    return (
        f"{opening}, {verdict}, with {result}; {differences}.{_speed(group, means)}{_better_model(group, means[best])}"
    )


def best_setting(group: Group, tuning: Tuning) -> str:
    means = statistics.sorted_means(tuning.scores)
    best, *others = means.index
    sentence = f"The best of the {len(means)} settings of {tuning.name} is {tuning.best_setting}"
    if set(means.index) == set(group.compared):  # the first finding has said the rest
        return f"{sentence}."
    sentence += f", with {_result(group, means[best])}"
    if best not in group.compared or len(tuning.scores) != len(group.scores):  # the tests are of something else
        return f"{sentence} over {len(tuning.scores):,} instances."
    return f"{sentence}; {_differences(group, best, others, subject='it')}."


def new_results(group: Group) -> list[str]:
    """A cost that beats a published one is not new yet, since Blockshop's records are often better."""
    instances = group.instances
    below_published = (instances.best < instances.published).sum()
    new = list(instances.index[instances.is_new])
    if not (below_published or new):
        return []
    opening = f"The best run is below the published {group.cost_name} on {below_published} of the {group.set_name}. "
    verdict = f"a new best {group.cost_name} on {_listed(new, 'and')}" if new else f"no new best {group.cost_name}"
    known = "Blockshop's records" if instances.record.notna().any() else group.against
    return [f"{opening if below_published else ''}Counting {known}, the sweep has {verdict}."]


def _scope(group: Group, instances: int) -> str:
    set_name = group.set_name.removesuffix(" from files")  # they may as well have been generated
    if instances == 1:
        set_name = set_name.replace("instances", "instance")
    preposition = "On" if group.title == group.set_name else f"For the {group.cost_name} on"
    return f"{preposition} {instances:,} {set_name}"


def _result(group: Group, mean: float) -> str:
    if group.uses_index:
        return f"a mean of {mean:.1f} on a scale from 0, {group.against}, to 100, the greatest"
    if mean == 0:
        return f"a mean level with {group.against}"
    digits = 2 if abs(mean) >= 0.1 else 3
    return f"a mean {abs(mean):.{digits}f}% {'above' if mean > 0 else 'below'} {group.against}"


def _differences(group: Group, best: str, others: list[str], subject: str) -> str:
    """One answer at the 5% level. Friedman's test says whether any algorithms differ, and then Wilcoxon's which."""
    ranks_agree = {one.second: one.ranks_favour_first for one in group.comparisons if one.differs and one.first == best}
    different = [name for name in others if name in ranks_agree]
    alike = [name for name in others if name not in ranks_agree]
    clause = ""
    if group.comparisons and len(group.compared) > 2:
        _, p = statistics.friedman(group.scores)
        if p >= statistics.LEVEL:
            return f"Friedman's test finds no difference among the algorithms at the 5% level (p = {p_value(p)})"
        conjunction = "and" if different else "but"
        clause = f"Friedman's test finds that the algorithms differ (p = {p_value(p)}), {conjunction} "
    if not different and statistics.is_too_small(group.scores):
        what = "which" if clause else "a difference"
        return f"{clause}so few instances cannot show {what} by Wilcoxon's test at the 5% level"
    clause += f"by Wilcoxon's test at the 5% level {subject} "
    if not different:
        return clause + f"cannot be told from {others[0] if len(others) == 1 else 'any of the others'}"
    if len(different) > _MOST_NAMES >= len(alike):
        clause += f"differs from all the others but {_listed(alike, 'and')}" if alike else "differs from all the others"
    else:
        clause += f"differs from {_listed(different, 'and')}"
        clause += f", but not from {_listed(alike, 'or')}" if alike else ""
    if ahead := [name for name in different if not ranks_agree[name]]:
        clause += f", though the test, which goes by ranks, favours {_listed(ahead, 'and')}"
    return clause


def _speed(group: Group, means: pd.Series) -> str:
    """Built-in algorithms on one back end share their kernels, so among them speed is a part of the method."""
    best = means.index[0]
    runs = group.runs[group.runs.stopped_by != "iterations"]
    backends = runs.groupby("algorithm").backend.agg(frozenset)
    is_built_in = group.algorithms.method.isin(ALGORITHMS)
    speeds = group.speeds.loc[group.scores.index]
    ratios = {}
    for name in means.index[means > means[best]].intersection(backends.index):
        has_same_kernels = is_built_in[best] and is_built_in[name] and backends[name] == backends.get(best)
        ratio = (speeds[best] / speeds[name]).dropna()
        if not has_same_kernels and len(ratio) and ratio.median() >= _NOTABLY_FASTER:
            ratios[name] = ratio.median()
    if not ratios:
        return ""
    factors = " to ".join(dict.fromkeys(f"{ratio:,.1f}" for ratio in (min(ratios.values()), max(ratios.values()))))
    return (
        f" Since {best} made {factors} times as many iterations a second as {_listed(list(ratios), 'and')}, "
        "speed and not the method may explain its lead."
    )


def _better_model(group: Group, best_mean: float) -> str:
    """The models are not ranked, but one that does better must not go unmentioned."""
    models: pd.DataFrame = group.deviations.loc[group.scores.index, group.models].dropna(axis=1)
    means = statistics.sorted_means(models)
    if means.empty or means.iloc[0] >= best_mean:
        return ""
    return (
        f" The exact method {means.index[0]}, which is not tested, does better, with {_result(group, means.iloc[0])}."
    )


def _listed(names: Sequence[str], conjunction: str) -> str:
    if len(names) > _MOST_NAMES + 1:
        names = [*names[:_MOST_NAMES], f"{len(names) - _MOST_NAMES} others"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} {conjunction} {names[-1]}"
