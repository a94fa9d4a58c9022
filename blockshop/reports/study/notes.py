"""What a reader must know before the tables: what was run, what is missing, and what is not like for like."""

import pandas as pd

from blockshop.instances import benchmarks
from blockshop.orchestration.functions.code import OwnObjective, stored_objective
from blockshop.orchestration.plan import traits_of, with_objective
from blockshop.problem.objective import MAKESPAN
from blockshop.reports.study.study import Study
from blockshop.reports.study.table import Table, count

_SHOWN = 5  # names, before "and N more"


def overview(study: Study) -> Table:
    plan = _plan(study)
    key = ["algorithm"] if set(study.objectives) <= {MAKESPAN} else ["objective", "algorithm"]
    rows = [
        [
            *map(str, names),
            "; ".join(lines.budget.unique()),
            count(lines.finished.sum()),
            count(lines.replications.sum()),
            _some(lines.instance[lines.finished < lines.replications]),
        ]
        for names, lines in plan.groupby(key, sort=False)
    ]
    caption = ("; ".join(hardware(study.runs)) or "None has finished") + "."
    header = [*key, "budget", "finished", "planned", "missing on"]
    return Table("Runs", caption, header, rows, keys=len(key)).without_empty_columns()


def warnings(study: Study) -> list[str]:
    checks = (
        _missing,
        _damaged,
        _failed,
        _failed_bounds,
        _mixed_hardware,
        _mixed_budgets,
        _mixed_releases,
        _starved,
        _left_out,
        _without_reference,
        _not_rechecked,
    )
    return [warning for check in checks if (warning := check(study))]


def _plan(study: Study) -> pd.DataFrame:
    finished = study.runs.groupby(["instance", "objective", "algorithm"]).size().rename("finished").reset_index()
    plan = study.tables.algorithms[["algorithm"]].merge(study.tables.plan).merge(finished, how="left")
    order = [objective.name for objective in study.objectives]
    plan = plan.sort_values("objective", key=lambda names: names.map(order.index), kind="stable")
    return plan.assign(finished=plan.finished.fillna(0).astype(int))


def _missing(study: Study) -> str | None:
    planned = study.tables.plan.replications.sum()
    if planned == len(study.runs):
        return None
    return (
        f"The sweep is unfinished: {planned - len(study.runs):,} of {planned:,} runs are missing. "
        "Averages and tests take only the instances that all their algorithms have."
    )


def _unmended(study: Study) -> pd.DataFrame:
    """The last failure of each run that is still missing."""
    key = ["instance", "objective", "algorithm", "replication"]
    failures = study.tables.failures.drop_duplicates(key, keep="last").set_index(key)
    failures = failures[~failures.index.isin(study.runs.set_index(key).index)]
    return failures[failures.index.get_level_values("algorithm").isin(study.tables.algorithms.algorithm)]


def _damaged(study: Study) -> str | None:
    faults = _unmended(study).dropna(subset="damaged_row").error
    if faults.empty:
        return None
    return f"Damaged runs are left out until their sweep makes them anew: {_some(faults, '; ')}."


def _failed(study: Study) -> str | None:
    failures = _unmended(study)
    failures = failures[failures.damaged_row.isna()]
    if failures.empty:
        return None
    instance, objective, algorithm, _ = failures.index[-1]
    error = failures.error.iloc[-1].splitlines()[-1]
    last = f"{with_objective(algorithm, stored_objective(objective))} on {instance}"
    return f"{len(failures):,} of the missing runs failed. The last was {last}: {error}"


def _failed_bounds(study: Study) -> str | None:
    key = ["instance", "objective"]
    failures = study.tables.bound_failures
    failures = failures[~failures.set_index(key).index.isin(study.tables.bounds.set_index(key).index)]
    if failures.empty:
        return None
    error = failures.error.iloc[-1].splitlines()[-1]
    return f"The bound failed on {_some(failures.instance.drop_duplicates())}. The last error: {error}"


def _mixed_hardware(study: Study) -> str | None:
    """Imported runs count as timed. Models, heuristics and objectives are averaged apart, so each may have its own."""
    timed = study.runs[study.runs.time_limit.notna() | study.runs.backend.isna()]
    for _, runs in timed.groupby([timed.objective, timed.algorithm.isin(study.models)]):
        if len(kinds := hardware(runs)) > 1:
            return (
                f"Timed runs from different hardware or thread counts are pooled, and may not be comparable: "
                f"{'; '.join(kinds)}. Narrow the report with --hardware or --algorithms."
            )
    return None


def _mixed_budgets(study: Study) -> str | None:
    plan = study.tables.plan
    plan = plan[~plan.algorithm.isin(study.models) & (plan.budget != "no limit")]
    if (plan.groupby(["instance", "objective"]).budget.nunique() > 1).any():
        return f"The heuristics had different budgets on the same instances: {'; '.join(plan.budget.unique())}."
    return None


def _mixed_releases(study: Study) -> str | None:
    """NEH and the paper's algorithms give the same in every release, unless the time limits them."""
    runs = study.runs[["algorithm", "versions"]].assign(is_timed=study.runs.time_limit.notna())
    runs = runs.dropna(subset="versions").drop_duplicates()
    runs["release"] = runs.versions.astype(str).str.extract(r'"blockshop":"([^"]*)"')[0]
    runs["method"] = runs.algorithm.map(study.methods)
    is_pinned = runs.method.map(lambda method: traits_of(method).is_pinned).astype(bool)
    sentences = []
    for method, own in runs[~is_pinned].groupby("method"):
        if own.release.nunique() > 1:
            sentences.append(f"The runs of {method} come from Blockshop {_releases(own)}, whose results may differ.")
    timed = runs[runs.is_timed]
    if timed.release.nunique() > 1:
        sentences.append(f"The timed runs come from Blockshop {_releases(timed)}, whose speed may differ.")
    return " ".join(sentences) or None


def _releases(runs: pd.DataFrame) -> str:
    return " and ".join(sorted(runs.release.dropna().unique()))


def _starved(study: Study) -> str | None:
    runs = study.runs[(study.runs.backend == "cpu") & study.runs.time_limit.notna() & (study.runs.seconds >= 0.05)]
    faults = {
        "had less than 90% of a core": (runs.cpu_seconds < 0.9 * runs.seconds) & ~runs.algorithm.isin(study.models),
        "overran their limit by more than 10%": runs.seconds > 1.1 * runs.time_limit,
    }
    return " ".join(f"Of the timed runs, {hit.sum():,} {fault}." for fault, hit in faults.items() if hit.any()) or None


def _left_out(study: Study) -> str | None:
    sentences = []
    for group in study.groups:
        names = group.instances.index[group.instances.reference.isna()].to_series()
        if names.empty:
            continue
        if group.reference.kind == "published" and names.isin(benchmarks.catalogue()).all():
            sentences.append(f"The published makespan of {_some(names)} is a misprint, so ARPDs leave it out.")
        else:
            sentences.append(f"ARPDs leave out {_some(names)}, for lack of a value among {group.against}.")
    return " ".join(sentences) or None


def _without_reference(study: Study) -> str | None:
    titles = [group.title for group in study.groups if group.reference.kind != study.reference.kind]
    if not titles or not study.reference.is_chosen:
        return None
    return (
        f"The reference {study.reference.name} has no value for the {' or the '.join(titles)}. "
        "There, deviations are measured from the best in the sweep."
    )


def _not_rechecked(study: Study) -> str | None:
    own = [objective.words for objective in study.objectives if isinstance(objective, OwnObjective)]
    if not own:
        return None
    return (
        f"The costs by {' and '.join(own)} are as the sweep computed them, since a report runs none of your code. "
        "Only the sequences and their makespans were checked again."
    )


def hardware(runs: pd.DataFrame) -> list[str]:
    """Each kind of hardware that they had, with their number."""
    kinds = runs.groupby(["hardware", "threads"], dropna=False).size()
    return [
        f"{count:,} runs on {'unknown hardware' if pd.isna(name) else name}"
        + ("" if pd.isna(threads) else f" with {threads} thread{'s' * int(threads != 1)}")
        for (name, threads), count in kinds.items()
    ]


def _some(names: pd.Series, separator: str = ", ") -> str:
    return separator.join(names[:_SHOWN]) + (f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else "")
