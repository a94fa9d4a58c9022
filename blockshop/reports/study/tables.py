"""The tables for one set of instances. The paper's Tables 1 and 3 are `against_models`, and Table 2 is `summary`.

A caption defines its table's terms, so that the table can stand alone in a paper.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from blockshop.orchestration.store.references import rpd
from blockshop.reports.study import statistics
from blockshop.reports.study.study import Group
from blockshop.reports.study.table import Best, Cell, Table, count, exact, least_in_bold, number, p_value

SHARES = (0.01, 0.03, 0.1, 0.3, 1.0)

ARPI = "ARPI is the average relative percentage deviation from the best cost that a model, or exact method, found."
_MOST_RANKS = 12  # in a caption
_SIZE = "A size n×m is jobs by machines."
_SUMMARY_TERMS = {
    "ARPI": ARPI,
    "best": "Best counts the instances where no other algorithm has a better run.",
    "proven": "Proven counts those where its best run meets the best known lower bound.",
    "gap %": "The gap is how far the best known lower bound lies below a run's cost, in per cent of the cost.",
    "iterations/s": "Iterations/s is the speed of timed runs. One algorithm's iteration may do more than another's.",
}


def summary(group: Group) -> Table:
    runs = group.runs
    instances = group.instances
    best = runs.pivot_table("cost", "instance", "algorithm", "min").reindex_like(group.deviations)
    common = group.matched(best).index
    order = statistics.sorted_means(group.deviations.loc[common]).index

    def counts(values: pd.Series) -> list[Cell]:
        return [count(values[name]) for name in order]

    def means(table: pd.DataFrame, digits: int) -> list[Cell]:
        return [number(value, digits) for value in table.loc[common, order].mean()]

    proven = best.eq(instances.lower_bound, axis=0).sum()
    columns = {
        "algorithm": list(order),
        group.measure: least_in_bold(group.deviations.loc[common, order].mean(), 3),
        "ARPI": means(group.from_models, 3),
        "best": counts(best.eq(instances.best, axis=0).sum()),
        "proven": counts(proven) if proven.any() else [""] * len(order),
        "gap %": means(_gaps(group, group.of_instance("lower_bound")), 2),
        "runs": counts(runs.algorithm.value_counts()),
        "instances": counts(best.count()),
        "seconds": means(group.by_instance(runs.seconds), 3),
        "CPU seconds": means(group.by_instance(runs.cpu_seconds), 3),
        "iterations": means(group.by_instance(runs.iterations.astype(float)), 0),
        "iterations/s": means(group.speeds, 1),
    }
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    table = Table("Summary", "", list(columns), rows, bold=f"the least {group.measure}").without_empty_columns()
    sentences = [
        f"{group.definition} Lower is better, and the best algorithm comes first.",
        *(meaning for term, meaning in _SUMMARY_TERMS.items() if term in table.header),
        "What is not a count is a mean over an instance's runs, and then over instances.",
    ]
    return table._replace(caption=" ".join(sentences))


def by_size(group: Group) -> Table:
    return _deviations_by(group, "size", "n×m", ["n", "m"], _SIZE)


def by_lines(group: Group) -> Table | None:
    if group.instances.lines.max() == 1:
        return None
    return _deviations_by(
        group, "number of lines", "lines", ["lines"], "The same jobs on another number of lines are another instance."
    )


def _deviations_by(group: Group, words: str, heading: str, columns: list[str], note: str) -> Table:
    rows = [
        [*labels, *least_in_bold(group.deviations.loc[names].mean())]
        for labels, names in _sizes(group, group.deviations, columns)
    ]
    header = [heading, "instances", *group.deviations.columns]
    title = f"{group.measure} by {words}"
    return Table(title, f"{group.definition} {note}", header, rows, bold=f"the least for each {words}", can_turn=True)


def against_models(group: Group) -> Table | None:
    if not group.models:
        return None
    runs = group.runs
    deviations = group.deviations if group.uses_index else group.from_models
    measures = {
        group.measure: deviations,
        "seconds": group.by_instance(runs.seconds),
        "gap %": _gaps(group, runs.lower_bound),
    }
    rows = [
        [
            *labels,
            *(number(table.loc[names, model].mean()) for model in group.models for table in measures.values()),
            *least_in_bold(deviations.loc[names, group.heuristics].mean()),
        ]
        for labels, names in _sizes(group, deviations, ["n", "m"])
    ]
    caption = f"{ARPI} Each heuristic has its ARPI here, and a model's ARPD is measured from the same cost."
    if group.uses_index:
        caption = f"{group.definition} Each heuristic and each model, or exact method, has its ARDI here."
    caption += f" A model's gap is between its own bounds. {_SIZE}"
    of_models = [f"{model} {measure}" for model in group.models for measure in measures]
    header = ["n×m", "instances", *of_models, *group.heuristics]
    return Table("Against the models", caption, header, rows, bold="the best heuristic for each size", can_turn=True)


def tests(group: Group) -> Table | None:
    if not group.comparisons:
        return None
    scores = group.scores
    ranks = statistics.mean_ranks(scores).sort_values(kind="stable")
    listed = ", ".join(f"{name} {rank:.2f}" for name, rank in ranks[:_MOST_RANKS].items())
    which = "mean ranks" if len(ranks) <= _MOST_RANKS else f"{_MOST_RANKS} best mean ranks"
    caption = f"Over {len(scores)} instances, with 1 for the best on each, the {which} are: {listed}. "
    if len(group.compared) > 2:
        statistic, p = statistics.friedman(scores)
        caption += f"Friedman's test of whether all are alike gives {statistic:.1f}, p = {p_value(p)}. "
        caption += "A pair differs only if that p and the pair's Holm p are both below 0.05. "
    return comparison_table("Tests", caption, group.comparisons, group.measure)


def comparison_table(
    title: str, caption: str, comparisons: list[statistics.Comparison], measure: str = "ARPD"
) -> Table:
    """Each number has a cell of its own, since a spreadsheet takes 6/9/5 for a date and -1 ± 2 for a formula."""
    rows = [
        [
            one.first,
            one.second,
            number(one.difference, 3),
            number(one.half_width, 3),
            *map(count, (one.wins, one.ties, one.losses)),
            p_value(one.p),
            Best(p_value(one.holm)) if one.differs else p_value(one.holm),
        ]
        for one in comparisons
    ]
    caption += (
        f"The difference is the {measure} of the first less that of the second, and ± is half its 95% confidence "
        "interval. Wins, ties and losses count the instances where the first is better, equal and worse. "
        "p is from Wilcoxon's two-sided signed-rank test, and Holm p is corrected for the number of pairs."
    )
    header = ["first", "second", "difference", "±", "wins", "ties", "losses", "p", "Holm p"]
    return Table(title, caption, header, rows, bold="the pairs that differ at the 5% level", keys=2)


def by_budget(group: Group) -> Table | None:
    return ranking(group, {f"{share:.0%}": group.traces.at_share(share) for share in SHARES})


def ranking(group: Group, costs: Mapping[str, np.ndarray]) -> Table | None:
    """A row for each budget, given the cost that each run had reached by then."""
    tables = {budget: group.deviations_of(values)[group.compared] for budget, values in costs.items()}
    traced = [name for name in group.compared if any(table[name].notna().any() for table in tables.values())]
    rows = []
    for budget, table in tables.items():
        if traced and len(table := table[traced].dropna()):
            ranked = zip(least_in_bold(table.mean(), 3), table.mean().round(3).rank(method="min"), strict=True)
            cells = [type(cell)(f"{cell} ({rank:.0f})", cell.value) for cell, rank in ranked]
            rows.append([budget, count(len(table)), *cells])
    caption = f"The {group.measure}, with its rank in brackets, when the runs had spent a part of their budget, "
    caption += "over the instances where all had a sequence by then."
    if group.uses_index:
        caption += f" Here the index is 100 at the greatest {group.cost_name} that a run had by then."
    header = ["budget", "instances", *traced]
    table = Table("Ranking by budget", caption, header, rows, bold="the least for each budget", can_turn=True)
    return table if rows else None


def choices(group: Group) -> dict[str, pd.DataFrame]:
    """For each parameter that is chosen during a run: each value's share of the choices, a row for each run.

    A learner's last snapshot has a key such as `destroy_counts` for each parameter, with a count for each value.
    """
    counts: dict[str, list[dict[str, int]]] = defaultdict(list)
    names: dict[str, list[str]] = defaultdict(list)
    for name, text in zip(group.runs.algorithm, group.runs.learning, strict=True):
        snapshots = json.loads(text) if isinstance(text, str) else []
        for key, stored in snapshots[-1].items() if snapshots else ():
            chosen = _counts_by_value(stored) if key.endswith("_counts") else {}
            if len(chosen) > 1 and any(chosen.values()):
                parameter = key.removesuffix("_counts").replace("_", " ")
                counts[parameter].append(chosen)
                names[parameter].append(name)
    shares = {}
    for parameter, rows in counts.items():
        table = pd.DataFrame(rows, names[parameter])
        if are_numbers(table.columns):
            table = table[sorted(table.columns, key=by_value)]
        shares[parameter] = 100 * table.div(table.sum(axis=1), axis=0)
    return shares


def _counts_by_value(stored: object) -> dict[str, int]:
    """A later release may store more than counts under such a key, and that is passed over."""
    if isinstance(stored, dict) and all(isinstance(times, int | float) for times in stored.values()):
        return stored
    return {}


def are_numbers(values: Iterable[str]) -> bool:
    """Whether a learner chooses among numbers, such as temperatures, and not among names, such as neighbourhoods."""
    return all(np.isfinite(by_value(value)[0]) for value in values)


def by_value(text: str) -> tuple[float, str]:
    """The key that sorts numbers by their value, ahead of other text."""
    try:
        return float(text), text
    except ValueError:
        return np.inf, text


def learning(shares: Mapping[str, pd.DataFrame]) -> Table | None:
    rows = []
    for parameter, table in shares.items():
        for name, runs in table.groupby(level=0):
            favourite = runs.max(axis=1).mean()
            means = runs.mean().dropna().to_dict()
            listed = ", ".join(f"{value}: {share:.0f}%" for value, share in means.items())
            rows.append([str(name), parameter, Cell(f"{favourite:.0f}%", favourite), Cell(listed, means)])
    caption = (
        "A learner is an algorithm that chooses a parameter's value or a kind of move as it runs. The shares say how "
        "often it made each choice, as a mean over runs. The favourite is the share of the choice that a run made "
        "most: near 100%, each run settles on one, though not always the same."
    )
    header = ["algorithm", "chooses", "favourite", "shares"]
    return Table("What the learners chose", caption, header, rows, keys=2) if rows else None


def best_known(group: Group) -> Table:
    """Beside what was published, Blockshop's record, and the value in a file of references."""
    instances = group.instances
    heading = {"records": "record", "file": "reference"}.get(group.reference.kind, "published")
    known = {"published": instances.published, "record": instances.record}
    known[heading] = known.get(heading, instances.given)
    winners = group.runs[group.runs.cost == group.of_instance("best")].groupby("instance").algorithm.unique()
    differences = rpd(instances.best, known[heading])
    rows = [
        [
            str(row.Index),
            *(exact(values[row.Index]) for values in known.values()),
            Best(exact(row.best)) if row.is_new else exact(row.best),
            number(difference),
            exact(row.lower_bound),
            *(Cell("yes" if flag else "", bool(flag)) for flag in (row.best == row.lower_bound, row.is_new)),
            _named_or_counted(winners[row.Index]),
        ]
        for row, difference in zip(instances.itertuples(), differences, strict=True)
    ]
    caption = f"Ours is the best {group.cost_name} of any run."
    for name, values in known.items():
        if values.notna().any():
            lower, equal, higher = ((np.sign(instances.best - values) == sign).sum() for sign in (-1, 0, 1))
            caption += f" It is below the {name} value on {lower} instances, equal on {equal} and above on {higher}."
    if instances.record.notna().any():
        caption += " The record is the best that Blockshop knows, and ours is new only if it beats every known value."
    if not np.isnan(differences).all():
        mean = np.nanmean(differences)
        caption += f" The difference is in per cent of the {heading} value, and its mean is {mean:+z.2f}%."
    if (instances.best == instances.lower_bound).any():
        caption += " Ours is optimal where it meets the lower bound."
    title = "Best makespans" if group.objective.is_makespan else f"Best {group.cost_name}"
    header = ["instance", *known, "ours", "difference %", "lower bound", "optimal", "new", "found by"]
    return Table(title, caption, header, rows, bold="ours where it is new").without_empty_columns()


def _named_or_counted(algorithms: list[str]) -> Cell:
    names = ", ".join(algorithms)
    return Cell(names if len(algorithms) <= 3 else f"{len(algorithms)} algorithms", names)


def _gaps(group: Group, lower_bounds: pd.Series | np.ndarray) -> pd.DataFrame:
    return group.by_instance(-rpd(lower_bounds, group.runs.cost))


def _sizes(group: Group, table: pd.DataFrame, columns: list[str]) -> list[tuple[list[str], pd.Index]]:
    """Each row's labels and instances: those of one size that every algorithm with runs of that size has, then all."""
    rows = []
    for size, instances in group.instances.groupby(columns):
        present = table.loc[instances.index].dropna(axis=1, how="all")
        if present.size and len(names := present.dropna(subset=present.columns.intersection(group.compared)).index):
            rows.append((["×".join(map(str, size)), count(len(names))], names))
    names = group.matched(table).index
    return [*rows, (["all", count(len(names))], names)]
