"""The words for units of time, and the unit that a header or a title states."""

import re
from fractions import Fraction

from blockshop.files.notation.words import IN_BRACKETS, words_of
from blockshop.instances.units import SECONDS_IN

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
    notation: re.compile(rf"(?i)(?<![^\W_])(?:{fields})(?![^\W_])")
    for notation, fields in (
        (H_MM, rf"{_HOURS} ?: ?{_MINUTES}(?::{_SECONDS})?|hh\.mm"),
        (MM_SS, rf"{_MINUTES} ?: ?{_SECONDS}|mm\.ss|min\.sec"),
    )
}


def _by_word(spellings: dict[str, str]) -> dict[str, str]:
    return {word: unit for unit, text in spellings.items() for word in text.split()}


UNITS = _by_word(
    {
        "microseconds": "microseconds",
        "milliseconds": "milliseconds millis msec msecs millisekunden",
        "seconds": "s sec secs seconds sek sekunden secondes segundos сек 秒",
        "minutes": "min mins minute minutes minuten minutos minuti мин 分钟 分",
        "hours": "h hr hrs hour hours std stunden heures horas ч 小时",
        "days": "d days tage jours dias",
        "weeks": "weeks wochen semaines semanas",
    }
)
# These could be the name of a station. They are units only after a number, or alone in brackets.
_UNITS_IN_CONTEXT = _by_word(
    {
        "microseconds": "us μs usec microsecond",
        "milliseconds": "ms millisec millisecond мс 毫秒",
        "seconds": "second seg segundo seconde secondi seconden sekunde sekund sekunder sn saniye с секунд 초",  # noqa: RUF001
        "minutes": "mn minut minuta minuty minuto minuter minutter dk dakika perc menit минут минуты минута хв 分鐘 분",
        "hours": "hs stunde heure hora ore ora uur uren godz godzin hod timmar saat час часа часов 時間 小時 시간",
        "days": "day tag tagen jour dia giorni giorno dagen dag dni дн дня дней 天",
        "weeks": "week wk wks woche semaine semana",
    }
)


def unit_named(word: str) -> str | None:
    """The unit that a word after a number names. A single capital is none, since 12S is a name."""
    word = word.removesuffix(".")
    if len(word) == 1:
        return UNITS.get(word) or _UNITS_IN_CONTEXT.get(word)
    spelling = "".join(words_of(word.casefold()))
    is_abbreviation = len(word) == 2 and word.isupper()  # such as US
    return UNITS.get(spelling) or (None if is_abbreviation else _UNITS_IN_CONTEXT.get(spelling))


def unit_in(name: str) -> str | None:
    """The unit or the notation in a name such as "Oven (min)", "oven_h", "Minutes" or "Cut mm:ss"."""
    if unit := stated_unit(name):
        return unit
    words = words_of(name)
    if not words:
        return None
    if re.search(r"(?:^|[ _/,])ms$|[a-z]Ms$", name):  # in capitals, it may be a mass spectrometer
        return "milliseconds"
    is_clear = len(words[-1]) > 1 or re.search(rf"(?:_|[,/] ?){words[-1]}$", name)  # "Line S" has no unit
    return UNITS.get(words[-1]) if is_clear else None


def stated_unit(text: str) -> str | None:
    """The notation in a text, or the unit that it gives in brackets or after "in"."""
    if text.isupper() and re.search(r"\w{2}.*[(\[](?:S|H|MS)[)\]]", text):  # a header all in capitals
        text = text.lower()
    for notation, pattern in NOTATIONS.items():
        if pattern.search(text):
            return notation
    for found in IN_BRACKETS.findall(text):
        if unit := _first_unit(found) or unit_named(found.partition("/")[0].strip()):
            return unit
    for found in re.findall(r"\bin (\w{2,})", text, re.IGNORECASE):
        if unit := "milliseconds" if found == "ms" else _first_unit(found):
            return unit
    return None


def _first_unit(text: str) -> str | None:
    words = words_of(text)
    is_clear = bool(words) and (len(words[0]) > 1 or text.islower())
    return UNITS.get(words[0]) if is_clear else None
