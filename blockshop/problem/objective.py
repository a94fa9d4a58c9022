"""What a plan is judged by: a weighted sum of terms, and the terms that break ties.

The command lists the objectives in its help, so this file imports nothing that is slow to load.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import floor, gcd, lcm
from typing import TYPE_CHECKING, Literal

from blockshop.support.errors import InputError, unknown

if TYPE_CHECKING:
    from blockshop.instances.instance import Instance

_WEIGHT = re.compile(r"(\d{1,12}\.?\d{0,12}|\.\d{1,12})(e[-+]?\d)?")  # such as 200, 0.5 or 1e3


@dataclass(frozen=True)
class Term:
    """One measure of a plan. `problem/reference.py` defines each.

    Attributes:
        name: As users type it, and as it is stored.
        words: As a sentence names it.
        counts: What its value is an amount of.
        uses_weights: Whether it is a sum over the orders, each with its weight.
        needs_due: Whether it has no meaning without due dates.
    """

    name: str
    words: str
    counts: Literal["time", "orders", "money"] = "time"
    uses_weights: bool = False
    needs_due: bool = False

    def unit(self, instance: "Instance") -> Fraction:
        """What one of its ticks is to the user."""
        if self.counts == "money":
            return instance.line.cost_unit
        if self.counts == "orders":
            return instance.weight_unit
        unit = instance.unit
        if self.needs_due and instance.line.calendar:
            from blockshop.instances.orders import clock_of, is_late_by_the_clock

            unit /= clock_of(instance).scale if is_late_by_the_clock(instance) else 1
        return unit * instance.weight_unit if self.uses_weights and instance.weights is not None else unit


MAKESPAN_TERM = Term("makespan", "makespan")
FLOWTIME_TERM = Term("flowtime", "flow time", uses_weights=True)
TARDINESS_TERM = Term("tardiness", "tardiness", uses_weights=True, needs_due=True)
LATE_TERM = Term("late", "late orders", "orders", uses_weights=True, needs_due=True)
CHANGEOVER_TIME_TERM = Term("changeover_time", "changeover time")
CHANGEOVER_COST_TERM = Term("changeover_cost", "changeover cost", "money")

TERMS = {
    term.name: term
    for term in (MAKESPAN_TERM, FLOWTIME_TERM, TARDINESS_TERM, LATE_TERM, CHANGEOVER_TIME_TERM, CHANGEOVER_COST_TERM)
}


@dataclass(frozen=True)
class Objective:
    """Its cost is a whole number of ticks, whose length is its `unit`.

    Attributes:
        terms: Each with its weight.
        ties: Among plans of equal cost, the default solver prefers less of the first of these, then of the next.
    """

    terms: tuple[tuple[Term, Fraction | int], ...]
    ties: tuple[Term, ...] = (CHANGEOVER_TIME_TERM,)

    def __post_init__(self) -> None:
        if not self.terms or min(weight for _, weight in self.terms) <= 0:
            raise InputError("An objective needs at least one term, and each needs a weight above 0.")

    @staticmethod
    def of(given: object) -> "Objective":
        """From a name such as "tardiness" or "late=200,changeover_cost=1", or from the weights by name."""
        if isinstance(given, Objective):
            return given
        if isinstance(given, str) and given in OBJECTIVES:
            return OBJECTIVES[given]
        weights = _weights_in(given)
        objective = Objective(tuple((term, weights[name]) for name, term in TERMS.items() if weights.get(name)))
        return OBJECTIVES.get(objective.name, objective)

    @property
    def name(self) -> str:
        """As it is stored, and as results give it."""
        return ",".join(term.name if weight == 1 else f"{term.name}={_decimal(weight)}" for term, weight in self.terms)

    @property
    def words(self) -> str:
        if len(self.terms) == 1 and self.terms[0][1] == 1:
            return self.terms[0][0].words
        parts = (term.words if weight == 1 else f"{_decimal(weight)} × {term.words}" for term, weight in self.terms)
        return " + ".join(parts)

    @property
    def is_makespan(self) -> bool:
        return self.terms == MAKESPAN.terms

    @property
    def needs_due(self) -> bool:
        return any(term.needs_due for term, _ in self.terms)

    @property
    def uses_weights(self) -> bool:
        return any(term.uses_weights for term, _ in self.terms)

    def time_unit(self, instance: "Instance") -> str | None:
        """That of its cost. One that counts orders or money has none."""
        return instance.time_unit if all(term.counts == "time" for term, _ in self.terms) else None

    def is_weighted(self, instance: "Instance") -> bool:
        return self.uses_weights and instance.weights is not None

    def words_for(self, instance: "Instance") -> str:
        """Such as "makespan" or "weighted flow time"."""
        return f"weighted {self.words}" if self.is_weighted(instance) and self.name in TERMS else self.words

    def check(self, instance: "Instance") -> None:
        name = instance.name or "the instance"
        lines = [each.line for each in (instance.part_of or instance).by_line]
        for term, _ in self.terms:
            if term.needs_due and instance.due is None:
                subject = "Counting late orders" if term == LATE_TERM else term.words.capitalize()
                raise InputError(f"{subject} needs due dates, and {name} has none.")
            if term == CHANGEOVER_TIME_TERM and not any(line.has_changeovers for line in lines):
                raise InputError(f"The objective has the changeover time, and {name} has none. Add --changeover.")
            if term == CHANGEOVER_COST_TERM and all(line.changeover_costs is None for line in lines):
                raise InputError(f"The objective has the changeover cost, and {name} has none. Add --changeover-cost.")

    def unit(self, instance: "Instance") -> Fraction:
        """The longest tick of which every weighted term is a whole number."""
        if len(self.terms) == 1 and self.terms[0][1] == 1:
            return self.terms[0][0].unit(instance)  # the usual case, without the cost of fractions
        units = [weight * term.unit(instance) for term, weight in self.terms]
        return Fraction(gcd(*(unit.numerator for unit in units)), lcm(*(unit.denominator for unit in units)))

    def factors(self, instance: "Instance") -> list[tuple[Term, int]]:
        """Each term, with the ticks of cost that one of its own ticks counts."""
        if len(self.terms) == 1:
            return [(self.terms[0][0], 1)]
        unit = self.unit(instance)
        return [(term, int(weight * term.unit(instance) / unit)) for term, weight in self.terms]

    def in_user_unit(self, instance: "Instance", ticks: int) -> int | float:
        """A cost. It is an int where the instance has whole numbers, and otherwise the nearest float."""
        unit = self.unit(instance)
        return int(ticks) * unit.numerator if unit.denominator == 1 else float(int(ticks) * unit)

    def in_ticks(self, instance: "Instance", cost: float) -> int:
        """The most ticks that are no more than `cost`, read as the decimal that it prints as."""
        return floor(Fraction(str(cost)) / self.unit(instance))


def _weights_in(given: object) -> dict[str, Fraction]:
    if isinstance(given, Mapping):
        entries = list(given.items())
    elif isinstance(given, str):
        parts = (entry.partition("=") for entry in given.split(","))
        entries = [(name.strip(), weight if equals else 1) for name, equals, weight in parts]
    else:
        raise unknown("objective", given, TERMS)
    weights = {}
    for name, weight in entries:
        if name not in TERMS:
            raise unknown("objective", name, TERMS)
        if name in weights:
            raise InputError(f"The objective names {name} twice.")
        text = f"{Decimal(str(weight)):f}" if isinstance(weight, float) else str(weight).strip()
        if not _WEIGHT.fullmatch(text):
            raise InputError(f"The weight of {name} must be a number such as 200 or 0.5, and not {weight!r:.40}.")
        weights[name] = Fraction(text)
    return weights


def _decimal(weight: Fraction | int) -> str:
    return f"{Decimal(weight.numerator) / weight.denominator:f}"


MAKESPAN = Objective(((MAKESPAN_TERM, 1),))
FLOWTIME = Objective(((FLOWTIME_TERM, 1),))
TARDINESS = Objective(((TARDINESS_TERM, 1),), (MAKESPAN_TERM, CHANGEOVER_TIME_TERM))

OBJECTIVES = {objective.name: objective for objective in (MAKESPAN, FLOWTIME, TARDINESS)}  # those of the literature
