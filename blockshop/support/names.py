"""Comparing the names that users give, and listing them in messages."""

from collections.abc import Iterable
from difflib import get_close_matches
from unicodedata import normalize

from blockshop.support.text import printable, split_list


def is_same_name(one: object, other: object) -> bool:
    """Whether two names differ in no more than letter case and spacing."""
    return name_key(one) == name_key(other)


def name_key(name: object) -> str:
    return "".join(normalize("NFKC", str(name)).casefold().split())


def nearest(name: object, known: Iterable[object], what: str = "") -> str:
    """Sentences for a message: the likeliest of the known names, if one is near, and what they all are."""
    by_key = {name_key(each): printable(each, 40) for each in known}
    key = name_key(name)
    near = [each for each in by_key if key and each.lstrip("0") == key.lstrip("0")]  # spreadsheets drop such zeros
    near = near or get_close_matches(key, by_key, n=1) or [each for each in by_key if key and each.startswith(key)]
    question = f" Did you mean {by_key[near[0]]}?" if near else ""
    return question + (f" The {what} are {listing(by_key.values())}." if what else "")


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names for a message."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(printable(name, 40) for name in names[:most]) + more


def names_in(names: object) -> list[str]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        return split_list(str(names))
    return [str(name) for name in names]
