"""What the words of a header or a title say: a unit, a size, or what a row or a column is. `words.toml` lists them."""

import re
import tomllib
from collections.abc import Iterable
from enum import Enum, auto
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from blockshop.instances.units import SECONDS_IN

LISTS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
WORDS = {topic: set(text.split()) for topic, text in LISTS["topics"].items()}
IN_BRACKETS = re.compile(r"[(\[\uff08\u3010]([^()\[\]\uff08\uff09\u3010\u3011]*)[)\]\uff09\u3011]")

_WORD = re.compile(r"\d+|[^\W\d_]+|#")
_HUMP = re.compile("(?<=[a-z])(?=[A-Z])")
_LATIN_ACCENT = re.compile("[\u0300-\u036f]")


def by_word(section: str) -> dict[str, str]:
    return {word: meaning for meaning, text in LISTS[section].items() for word in text.split()}


def words_of(text: str) -> list[str]:
    """The words and numbers in lower case and without accents, split also inside OrderID and M12."""
    bare = _LATIN_ACCENT.sub("", normalize("NFKD", _HUMP.sub(" ", text[:200])))
    return _WORD.findall(normalize("NFC", bare).casefold())


def says(text: str, *topics: str) -> bool:
    return any(not WORDS[topic].isdisjoint(words_of(text)) for topic in topics)


# Units

UNITS = by_word("units")
_ANY_UNITS = by_word("units_in_context") | UNITS
# Files use more units than results do. Each of the further ones is converted to the unit beside it.
RESULT_UNIT = {"microseconds": "seconds", "milliseconds": "seconds", "weeks": "days"}
SECONDS: dict[str, int | Fraction] = {
    **SECONDS_IN,
    "microseconds": Fraction(1, 10**6),
    "milliseconds": Fraction(1, 10**3),
    "weeks": 7 * SECONDS_IN["days"],
}

# In place of a unit, a header may say how to read a time such as 9:31.
H_MM = "h:mm"
MM_SS = "mm:ss"
_HOURS = r"\[?(?:h+|hrs?|hours?|std|чч)\]?"
_MINUTES = r"\[?(?:m+|mins?|minutes?|мм|мин)\]?"
_SECONDS = r"(?:s+|secs?|sek|seconds?|сс|сек)(?:\.0+)?"  # noqa: RUF001
NOTATIONS = {
    H_MM: re.compile(rf"(?i)(?<![^\W_])(?:{_HOURS} ?: ?{_MINUTES}(?::{_SECONDS})?|hh\.mm)(?![^\W_])"),
    MM_SS: re.compile(rf"(?i)(?<![^\W_])(?:{_MINUTES} ?: ?{_SECONDS}|mm\.ss|min\.sec)(?![^\W_])"),
}
_OTHER_UNITS = re.compile(  # as in "Gross (kg)", "Width mm" and "EUR per hour"
    r"[(\[]\s*(?:kg|g|t|lbs?|mm|cm|m[23²³]|l|ml|%|[°º][CFcf]|[$€£¥]|(?i:kg|eur|usd|gbp|bar|psi|rpm|kw))\s*[)\]]"
    r"|(?i:[ _](?:kg|lbs|mm|cm|ml|%|°[cf]|eur|usd|gbp|psi|rpm|kw))$"
    r"|(?<![^\W_])(?i:eur|usd|gbp)(?:/| per )|[$€£¥](?:/| per )"
)


def unit_named(word: str) -> str | None:
    """The unit that a word after a number names. A single capital is none, since 12S is a name, and nor is US."""
    word = word.removesuffix(".")
    units = UNITS if len(word) == 2 and word.isupper() else _ANY_UNITS
    return units.get(word if len(word) == 1 else "".join(words_of(word.casefold())))


def unit_in(name: str) -> str | None:
    """The unit or the notation in a name such as "Oven (min)", "oven_h", "Minutes" or "Cut mm:ss"."""
    if unit := stated_unit(name):
        return unit
    if re.search(r"(?:^|[ _/,])ms$|[a-z]Ms$", name):  # in capitals, it may be a mass spectrometer
        return "milliseconds"
    last = "".join(words_of(name)[-1:])
    return UNITS.get(last) if len(last) > 1 or re.search(rf"(?:_|[,/] ?){last}$", name) else None  # not "Line S"


def stated_unit(text: str) -> str | None:
    """The notation in a text, or the unit that it gives in brackets or after "in"."""
    if text.isupper() and re.search(r"\w{2}.*[(\[](?:S|H|MS)[)\]]", text):  # a header all in capitals
        text = text.lower()
    units: list[str | None] = [notation for notation, pattern in NOTATIONS.items() if pattern.search(text)]
    for found in IN_BRACKETS.findall(text):
        first = "".join(words_of(found)[:1])
        units += [UNITS.get(first) if len(first) > 1 or found.islower() else None]
        units += [unit_named(found.partition("/")[0].strip())]
    for found in re.findall(r"(?i)\bin ([^\W\d_]{2,})", text):
        units += ["milliseconds" if found == "ms" else UNITS.get("".join(words_of(found)[:1]))]
    return next(filter(None, units), None)


def has_other_unit(name: str) -> bool:
    return bool(_OTHER_UNITS.search(name))


class Pace(NamedTuple):
    """What a header says beyond a unit, as in "Cut (pcs/h)" and "Cut (min/100)"."""

    rate_unit: str | None = None  # if the numbers are pieces for each such unit of time
    pieces: str | None = None  # if the times are for so many


_PER = r"(?<![^\W_])(?:per|pro|je|par|por)[ _]"
_PER_UNIT = re.compile(rf"(?i)(?:(?<![^\W_])([^\W_]+)\.?[ _]?|(?<=[(\[])|^)(/|{_PER}) ?([^\W\d_]+)")
_PER_PIECES = re.compile(rf"(?i)(?:([^\W\d_]+) ?/|{_PER}) ?(\d[\d,.]*\d|\d)")
_MEASURE = "(?:kg|g|t|lbs?|m|mm|l|ml)"
_OTHER_PACE = re.compile(
    rf"(?i)(?:[(\[]|\w ){_MEASURE}(?:/| per )(?:h|hr|hour|min|s|sec)\b|(?:/|per )[\d ]*{_MEASURE}\b"
)


def pace_in(text: str) -> Pace:
    """A slash alone makes no rate, since "Cut / min" is a way to state a unit."""
    if re.search(r"\b[UP]PH\b", text):
        return Pace(rate_unit="hours")
    for found in _PER_UNIT.finditer(text[:200]):
        counted, per, unit = (part.casefold() for part in found.groups(""))
        is_plural = re.fullmatch(r"\w+[^s]s", counted) and " /" not in found[0]
        is_counted = not counted or counted in WORDS["counted"] or is_piece_word(counted) or is_plural or per != "/"
        if unit_named(unit) and is_counted and not unit_named(counted) and _ROLES.get(counted) is not Role.TIME:
            return Pace(rate_unit=unit_named(unit))
    for unit, pieces in _PER_PIECES.findall(text[:200]):
        if not unit or unit_named(unit):
            return Pace(pieces=re.sub(r"[,.](?=\d{3})", "", pieces))
    return Pace()


def is_pace_for_all(title: str) -> bool:
    """As "Output in pieces per hour" and "Times per 100" are, but not "500 pieces per day"."""
    if pace_in(title).rate_unit:
        return any(map(is_piece_word, re.findall(r"(?i)(?:\bin |[(\[])(\w+)", title)))
    return Role.TIME in map(_ROLES.get, words_of(title))


def is_piece_word(word: str) -> bool:
    return "".join(words_of(word.casefold())) in WORDS["piece"]


def has_other_pace(name: str) -> bool:
    """Whether no time for a piece follows from it, as from "Cut (m/min)", "Cut (min/100 kg)" or "Cut (pcs/shift)"."""
    is_of_pieces = any(is_piece_word(counted) for counted, _, _ in _PER_UNIT.findall(name[:200]))
    return bool(_OTHER_PACE.search(name[:200])) or (is_of_pieces and not pace_in(name).rate_unit)


# Roles


class Role(Enum):
    """What a name says. Where it has words of several roles, the earliest here wins."""

    TOTAL = auto()
    PRIORITY = auto()
    OTHER = auto()
    MEASURE = auto()
    QUANTITY = auto()
    TIME = auto()
    JOB = auto()
    MACHINE = auto()
    STEP = auto()
    PRODUCT = auto()
    NUMBER = auto()
    DUE = auto()
    RELEASE = auto()
    SETUP = auto()
    BASE = auto()


NAMING = (Role.JOB, Role.PRODUCT, Role.NUMBER)  # the roles of a column that can name the jobs, best first

_ROLES = {word: Role[role] for word, role in by_word("roles").items()}
_ROLES |= {word: Role.TIME for word in UNITS if len(word) > 1}
# Names that say more than their words do one by one, in lower case and with single spaces. The first match wins.
_PHRASES = (
    (
        Role.OTHER,
        rf"(.* )?({'|'.join(WORDS['money'])})( per( .*)?)?|(amount|balance|payment|total|(days )?past) due|w j",
    ),
    (Role.BASE, r"base (qty|quantity)|per( qty| quantity| pcs| pieces)?"),
    (Role.QUANTITY, r"(.* )?(qty|quantity|\w*(?<!basis)menge|anzahl|quantite|qte|cantidad|quantita|quantidade)( .*)?"),
    (Role.QUANTITY, r"(lot|batch|order) size|losgrosse|aantal|количество|数量|(total|no of) (pieces|pcs|units)"),
    (Role.QUANTITY, r"(pieces|pcs|units) (ordered|required|open|remaining|to \w+)|to (make|produce|manufacture)"),
    (Role.DUE, rf"(.* )?({LISTS['roles']['DUE'].replace(' ', '|')})( .*)?|due ?dates?|dues|deadlines|d j"),
    (Role.DUE, r"(ship|need|needed|deliver|required) by( date)?|promised?( date)?|delivery date|falligkeit\w*"),
    (Role.DUE, r"(fecha|data)( de)? (entrega|limite)|date limite|scadenza|vencimiento|prazo"),
    (Role.RELEASE, r"(released?|ready|available|arrival|earliest start|not before)( date| from| time| day| week)?|r j"),
    (Role.RELEASE, r"(mat|material) (avail|available|availability|ready)( date)?"),
    (Role.PRIORITY, r"(.* )?(priority|prio)( .*)?"),
    (Role.SETUP, r"(.* )?(set ?up|rustzeit)( (?!(id|no|code|type|group|family)$).*)?"),
    (Role.JOB, r"(process|purchase|customer|manufacturing) order"),
)


@lru_cache(maxsize=4096)
def role_of(name: str) -> Role | None:
    """The role that a name gives unmistakably: JOB for "Order no.", and none for "Order picking" or "Machine 2"."""
    if pace_in(name).rate_unit and not has_other_unit(name) and not says(name, "money"):
        roles = list(map(_ROLES.get, telling_words(name)))
        return None if None in roles else Role.MACHINE if Role.MACHINE in roles else Role.TIME
    phrase = " ".join(word for word in _outside_brackets(name) if word not in UNITS or word in ("d", "days"))
    for role, pattern in _PHRASES:
        if re.fullmatch(pattern, phrase):
            return role
    if has_other_unit(name):
        return Role.MEASURE
    found = role_of_words(name)
    return None if found is Role.MEASURE and unit_in(name) else found  # as a station that is called "Size (min)"


def role_of_words(name: str) -> Role | None:
    """That of its words, if each is known, or else of a last word such as "date"."""
    words = telling_words(name)
    roles = list(map(_ROLES.get, words))
    if None in roles:
        return _ROLES[words[-1]] if words[-1] in WORDS["telling_last_word"] else None
    if {Role.JOB, Role.MACHINE} == set(roles):  # the corner of a table, as in "Machine \ Job"
        return roles[0]
    return next((role for role in Role if role in roles), None)


def is_odd_for_a_station(name: str) -> bool:
    """As "Coat weight" and "Start (h)" are."""
    words = [word for word in telling_words(name) if _ROLES.get(word) is not Role.TIME]
    if " ".join(words) in WORDS["odd_name"] or WORDS["limit"].intersection(words):
        return True
    if not words or unit_in(name) or pace_in(name).rate_unit:
        return False
    return words[-1] in WORDS["odd_last_word"] or _ROLES.get(words[-1]) in (Role.OTHER, Role.MEASURE, Role.QUANTITY)


def is_family_name(name: str) -> bool:
    """Whether it names something whose change may take a changeover, as Colour and Tool do."""
    words = _outside_brackets(name)
    return not WORDS["family"].isdisjoint(words) and "description" not in words


def station_key(name: str) -> str:
    """What "Cut setup (min)", "Cut run" and "cut_total_min" have in common."""
    words = telling_words(re.sub("(?i)set[ -]up", "setup", name))
    return " ".join(word for word in words if _ROLES.get(word) not in (Role.TIME, Role.SETUP, Role.TOTAL))


def numbered(name: str) -> Role | None:
    """JOB for names such as J1 and Order 17, and MACHINE for M1 and Station B."""
    words = _outside_brackets(name)
    if len(words) != 2 or not (words[1].isdigit() or len(words[1]) == 1):
        return None
    role = {"j": Role.JOB, "m": Role.MACHINE}.get(words[0]) or _ROLES.get(words[0])
    return role if role in (Role.JOB, Role.MACHINE) else None


def telling_words(name: str) -> list[str]:
    return [word for word in _outside_brackets(name) if word not in WORDS["filler"]]


def _outside_brackets(name: str) -> list[str]:
    for notation in NOTATIONS.values() if ":" in name or "." in name else ():
        name = notation.sub(" ", name[:200])
    return words_of(IN_BRACKETS.sub(" ", name))


# The numbers of jobs and of machines, where a title, a comment or the name of a variable states them

_COUNTS = {word: Role[role] for word, role in by_word("counts").items()}
_INDICES = {word: Role[role] for word, role in by_word("indices").items()}


def role_of_variable(name: str) -> Role | None:
    """JOB for the name of a count, a set or an index such as n, nbJobs or ORDERS, and MACHINE for m or n_stations."""
    words = words_of(name)
    if len(words) > 1:
        words = [word for word in words if word not in WORDS["count_filler"]]
    return _counted(words[0], _COUNTS | _INDICES) if len(words) == 1 else None


def is_size_statement(line: str) -> bool:
    """Whether a line is no more than "n = 4", "Number of machines: 3" or "20 jobs, 5 machines"."""
    words = words_of(line)
    counted = list(filter(_counted, words))
    numbers = list(filter(str.isdecimal, words))
    others = set(words) - {*counted, *numbers, *WORDS["count_filler"], "x", "and"}
    is_row_named_n = all(len(word) == 1 for word in counted) and "=" not in line
    return 0 < len(numbers) <= len(counted) and not others and not is_row_named_n


def stated_job_count(lines: Iterable[str], one: int, other: int) -> int | None:
    """Which of two counts these lines give for the jobs, if they give the other for the machines."""
    counts = {str(one): one, str(other): other}
    mentions = [it for line in lines for word in words_of(line) if (it := _counted(word) or counts.get(word))]
    found = set()
    for four in zip(mentions, mentions[1:], mentions[2:], mentions[3:], strict=False):
        if len({Role.JOB, Role.MACHINE, one, other}.intersection(four)) == 4:
            roles = [it for it in four if isinstance(it, Role)]
            found.add([it for it in four if isinstance(it, int)][roles.index(Role.JOB)])
    return found.pop() if len(found) == 1 else None


def _counted(word: str, roles: dict[str, Role] = _COUNTS) -> Role | None:
    """Also behind a prefix, as in njobs."""
    return roles.get(word) or roles.get(re.sub("^(?:nb|no|num|n)(?=...)", "", word))
