"""The numbers of jobs and of machines, where a title, a comment or the name of a variable states them."""

import re
from collections.abc import Iterable

from blockshop.files.words import Role, words_of

_COUNTED = {
    Role.JOB: re.compile("(?:n|nb|no|num)?(?:jobs|orders|items|products|parts|auftrage)|n|nj"),
    Role.MACHINE: re.compile("(?:n|nb|no|num)?(?:machines|machs|mchs|stations|stages|maschinen)|m|nm"),
}
_INDEXED = {
    Role.JOB: re.compile("(?:n|nb|no|num)?(?:job|order|item|product|part)|j"),
    Role.MACHINE: re.compile("(?:n|nb|no|num)?(?:machine|mach|mch|station|stage|res|resources?)"),
}
_FILLERS = {"n", "nb", "no", "nr", "num", "number", "of", "count", "all", "set", "size", "total", "#"}


def role_of_variable(name: str) -> Role | None:
    """JOB for the name of a count, a set or an index such as n, nbJobs or ORDERS, and MACHINE for m or n_stations."""
    words = words_of(name)
    if len(words) > 1:
        words = [word for word in words if word not in _FILLERS]
    if len(words) != 1:
        return None
    return _matching(words[0], _COUNTED) or _matching(words[0], _INDEXED)


def is_size_statement(line: str) -> bool:
    """Whether a line is no more than "n = 4", "Number of machines: 3" or "20 jobs, 5 machines"."""
    words = words_of(line)
    counted = [word for word in words if _matching(word, _COUNTED)]
    numbers = [word for word in words if word.isdecimal()]
    others = set(words) - {*counted, *numbers, *_FILLERS, "x", "and"}
    is_row_named_n = all(len(word) == 1 for word in counted) and "=" not in line
    return 0 < len(numbers) <= len(counted) and not others and not is_row_named_n


def stated_job_count(lines: Iterable[str], one: int, other: int) -> int | None:
    """Which of two counts these lines give for the jobs, if they give the other for the machines."""
    mentions: list[Role | int] = []
    for word in (word for line in lines for word in words_of(line)):
        if role := _matching(word, _COUNTED):
            mentions.append(role)
        elif word in (str(one), str(other)):
            mentions.append(int(word))
    found = set()
    for start in range(len(mentions) - 3):
        four = mentions[start : start + 4]
        if set(four) == {Role.JOB, Role.MACHINE, one, other} and one != other:
            roles = [mention for mention in four if isinstance(mention, Role)]
            counts = [mention for mention in four if isinstance(mention, int)]
            found.add(counts[roles.index(Role.JOB)])
    return found.pop() if len(found) == 1 else None


def _matching(word: str, patterns: dict[Role, re.Pattern[str]]) -> Role | None:
    return next((role for role, pattern in patterns.items() if pattern.fullmatch(word)), None)
