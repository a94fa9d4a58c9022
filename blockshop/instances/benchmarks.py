"""The VRF and Taillard benchmarks, generated from their seeds, and their variants. `data/README.md` credits the data.

A variant has the same times in another shop, which its name ends in: `ta051-3lines`, or `ta051-3lines-unlimited`.
"""

import csv
import re
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cache
from importlib.resources import files
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.instance import Instance, features_of
from blockshop.instances.limits import MAX_LINES
from blockshop.support.errors import InputError

SETS = {
    "vrf": "VFR*",
    "vrf-small": "VFR??_*",
    "vrf-large": "VFR???_*",
    "taillard": "ta*",
    "all": "*",
}
USUAL_LINES = range(2, 8)  # which `-lines` without a number stands for


class Kind(NamedTuple):
    """How the jobs of a variant wait between machines."""

    keywords: dict[str, Any]  # of `Instance`
    words: str  # after "Taillard instances"
    credit: str  # for the values in `data/variants.csv`
    fewest_lines: int = 1


KINDS = {
    "": Kind({}, "", ""),
    # Stores of earlier releases hold one line with buffers under the benchmark's own name.
    "unlimited": Kind({"buffers": inf}, "with unlimited buffers", "the best known in Gogos 2023", fewest_lines=2),
    "nowait": Kind({"max_wait": 0}, "with no waiting", "the best known in Naderi, Ruiz and Roshanaei 2023"),
}
_NAME = re.compile(rf"(?P<stem>.*?)(-(?P<lines>[0-9]{{0,3}})lines)?(-(?P<kind>{'|'.join(filter(None, KINDS))}))?", re.S)


@dataclass(frozen=True)
class Benchmark:
    stem: str  # its name without the variant
    n: int
    m: int
    seed: int
    blocking_makespan: int | None  # the best published on one line, unless that is a misprint
    lines: int = 1
    kind: str = ""  # a key of KINDS

    @property
    def name(self) -> str:
        return name_on_lines(self.stem, self.lines) + (self.kind and f"-{self.kind}")

    @property
    def is_vrf(self) -> bool:
        return self.stem.startswith("VFR")

    @property
    def is_variant(self) -> bool:
        return self.name != self.stem

    @property
    def published(self) -> int | None:
        """The best published makespan."""
        return _of_variants("published").get(self.name) if self.is_variant else self.blocking_makespan

    @property
    def lower_bound(self) -> int:
        """A published bound on the makespan, or 0. One for unlimited buffers holds for every kind."""
        return _of_variants("lower_bound").get(replace(self, kind="unlimited").name, 0)

    @property
    def credit(self) -> str | None:
        """Where `published` comes from."""
        if self.is_variant:
            return KINDS[self.kind].credit if self.published else None
        return "Tasgetiren, Kizilay and Kandiller 2024" if self.is_vrf else "the literature up to Teixeira et al. 2026"

    @property
    def published_text(self) -> str:
        return str(self.published or ("none" if self.is_variant else "misprinted"))

    @property
    def rank(self) -> tuple[str, int, int]:
        """For sorting. The last is its place in the catalogue."""
        return self.kind, self.lines, _places()[self.stem]

    def instance(self, time_unit: str | None = None) -> Instance:
        if self.is_vrf:  # Delphi's generator, job by job
            times = _draws(self.seed, self.n * self.m, 134775813, 1, 2**32).reshape(self.n, self.m)
        else:  # Lehmer's, machine by machine
            times = _draws(self.seed, self.n * self.m, 16807, 0, 2**31 - 1).reshape(self.m, self.n).T
        lines = self.lines if self.lines > 1 else None
        return Instance(times, name=self.name, time_unit=time_unit, lines=lines, **KINDS[self.kind].keywords)


def name_on_lines(name: str, lines: int) -> str:
    return name if lines == 1 else f"{name}-{lines}lines"


@cache
def catalogue() -> dict[str, Benchmark]:
    """All 600 benchmarks by name, without their variants."""
    return {
        name: Benchmark(name, int(n), int(m), int(seed), int(published) if published else None)
        for name, n, m, seed, published in map(dict.values, _rows("benchmarks.csv"))
    }


def find(name: str) -> Benchmark | None:
    """The benchmark of this name, in any letter case, with VRF for VFR and ta1 for ta001."""
    stem, counts, kind = _parsed(name)
    benchmark = catalogue().get(_spelled(stem))
    return replace(benchmark, lines=counts[0], kind=kind) if benchmark and len(counts) == 1 else None


def named(name: str) -> Benchmark:
    if benchmark := find(name):
        return benchmark
    raise InputError(f"No benchmark is named {name!r}. Names look like VFR60_20_1 or ta051: see `blockshop instances`.")


def matching(pattern: str) -> list[Benchmark]:
    """The benchmarks in a set such as `vrf-small`, or whose names match a pattern such as `VFR60_*`.

    Either may end in a variant, as `taillard-lines` and `ta05?-3lines` do.
    """
    stem, counts, kind = _parsed(pattern)
    stem = SETS.get(stem) or _spelled(stem)
    found = [benchmark for name, benchmark in catalogue().items() if fnmatchcase(name, stem)]
    return [replace(benchmark, lines=lines, kind=kind) for lines in counts for benchmark in found]


def selected(pattern: str) -> list[Benchmark]:
    if found := matching(pattern):
        return found
    raise InputError(f"No benchmark matches {pattern!r}. Try 'VFR60_*', 'ta05?', vrf-small or taillard-3lines.")


def recognise(instance: Instance) -> Benchmark | None:
    """The benchmark or variant with this instance's name and data, for reports. No solver may ask."""
    benchmark = find(instance.name)
    if benchmark is None or instance.unit != 1 or instance.allowed is not None:
        return None
    lines = len(instance.by_line)
    for key, kind in KINDS.items():
        if lines >= kind.fewest_lines and features_of(instance) == list(kind.keywords):
            variant = replace(benchmark, lines=lines, kind=key)
            own = variant.instance().by_line[0]
            if all(_are_alike(line, own) for line in set(instance.by_line)):
                return variant
    return None


def _are_alike(first: Instance, second: Instance) -> bool:
    if first.line.stop_features or second.line.stop_features:
        return False
    names = ("times", *features_of(first), *features_of(second))
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in names)


def _parsed(name: str) -> tuple[str, list[int], str]:
    """The stem, the numbers of lines that the name stands for, and the kind."""
    match = _NAME.fullmatch(name.strip().lower())
    assert match is not None
    stem, lines, kind = match["stem"], match["lines"], match["kind"] or ""
    counts = USUAL_LINES if lines == "" else [int(lines or 1)]
    return stem, [count for count in counts if KINDS[kind].fewest_lines <= count <= MAX_LINES], kind


def _spelled(stem: str) -> str:
    if number := re.fullmatch(r"ta([0-9]{1,3})", stem):
        return f"ta{int(number[1]):03}"
    return re.sub("^v(rf|fr)", "VFR", stem)


@cache
def _places() -> dict[str, int]:
    return {name: place for place, name in enumerate(catalogue())}


@cache
def _of_variants(column: str) -> dict[str, int]:
    return {row["name"]: int(row[column]) for row in _rows("variants.csv") if row[column]}


def _rows(file: str) -> "csv.DictReader[str]":
    return csv.DictReader((files("blockshop.instances") / "data" / file).read_text().splitlines())


def _draws(seed: int, count: int, multiplier: int, increment: int, modulus: int) -> NDArray[np.int64]:
    """Times from 1 to 99 out of a linear congruential generator."""
    state = seed
    states = []
    for _ in range(count):
        state = (multiplier * state + increment) % modulus
        states.append(state)
    return 1 + 99 * np.array(states, np.int64) // modulus
