"""What a plan is judged by: a weighted sum of terms, and the terms that break ties.

The command lists the objectives in its help, so this file imports nothing that is slow to load.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from math import floor, gcd, lcm
from typing import TYPE_CHECKING, Any

from blockshop.support.errors import InputError, unknown

if TYPE_CHECKING:
    from blockshop.instances.instance import Instance


@dataclass(frozen=True)
class Term:
    """One measure of a plan. `problem/reference.py` defines each once more, independently.

    Attributes:
        name: As users type it, and as it is stored.
        words: As a sentence names it.
        origins: For a sum over the jobs of weight · max(0, completion - origin): the origins in ticks, by job or one
            for all. Kernels need nothing else.
        needs_due: Whether it has no meaning without due dates.
    """

    name: str
    words: str
    origins: "Callable[[Instance], Any] | None" = field(default=None, compare=False, repr=False)
    needs_due: bool = False

    @property
    def uses_weights(self) -> bool:
        return self.origins is not None

    def unit(self, instance: "Instance") -> Fraction:
        """What one of its ticks is to the user."""
        return instance.unit * instance.weight_unit if self.uses_weights else instance.unit


def _releases(instance: "Instance") -> Any:
    return 0 if instance.releases is None else instance.releases


def _due_dates(instance: "Instance") -> Any:
    return instance.due


MAKESPAN_TERM = Term("makespan", "makespan")
CHANGEOVER_TIME_TERM = Term("changeover_time", "changeover time")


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
        """From its name. An objective stays as it is."""
        if isinstance(given, Objective):
            return given
        if not isinstance(given, str) or given not in OBJECTIVES:
            raise unknown("objective", given, OBJECTIVES)
        return OBJECTIVES[given]

    @property
    def name(self) -> str:
        """As it is stored, and as results give it."""
        return ",".join(term.name if weight == 1 else f"{term.name}={weight}" for term, weight in self.terms)

    @property
    def words(self) -> str:
        return " and ".join(term.words for term, _ in self.terms)

    @property
    def is_makespan(self) -> bool:
        return self.terms == MAKESPAN.terms

    @property
    def needs_due(self) -> bool:
        return any(term.needs_due for term, _ in self.terms)

    @property
    def uses_weights(self) -> bool:
        return any(term.uses_weights for term, _ in self.terms)

    def is_weighted(self, instance: "Instance") -> bool:
        return self.uses_weights and instance.weights is not None

    def words_for(self, instance: "Instance") -> str:
        """Such as "makespan" or "weighted flow time"."""
        return f"weighted {self.words}" if self.is_weighted(instance) else self.words

    def check(self, instance: "Instance") -> None:
        if self.needs_due and instance.due is None:
            name = instance.name or "the instance"
            raise InputError(f"{self.words.capitalize()} needs due dates, and {name} has none.")

    def unit(self, instance: "Instance") -> Fraction:
        """The longest tick of which every weighted term is a whole number."""
        if instance.unit == instance.weight_unit == 1 and all(weight == 1 for _, weight in self.terms):
            return instance.unit  # the usual case, without the cost of fractions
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


def _only(term: Term, ties: tuple[Term, ...] = (CHANGEOVER_TIME_TERM,)) -> Objective:
    return Objective(((term, 1),), ties)


MAKESPAN = _only(MAKESPAN_TERM)
FLOWTIME = _only(Term("flowtime", "flow time", _releases))
TARDINESS = _only(Term("tardiness", "tardiness", _due_dates, needs_due=True), (MAKESPAN_TERM, CHANGEOVER_TIME_TERM))

OBJECTIVES = {objective.name: objective for objective in (MAKESPAN, FLOWTIME, TARDINESS)}
