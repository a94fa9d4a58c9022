"""What the words of a header or a title say: a unit of time, and what a row or a column is."""

import re
from enum import Enum
from fractions import Fraction
from functools import lru_cache
from unicodedata import combining, normalize

from blockshop.instances.units import SECONDS_IN

IN_BRACKETS = re.compile(r"[(\[\uff08\u3010]([^()\[\]\uff08\uff09\u3010\u3011]*)[)\]\uff09\u3011]")

_WORD = re.compile(r"\d+|[^\W\d_]+|#")
_HUMP = re.compile("(?<=[a-z])(?=[A-Z])")


def words_of(text: str) -> list[str]:
    """The words and numbers in lower case and without accents, split also inside OrderID and M12."""
    spaced = _HUMP.sub(" ", text[:200])
    if spaced.isascii():
        return _WORD.findall(spaced.lower())
    letters = (letter for letter in normalize("NFKD", spaced) if not _is_latin_accent(letter))
    bare = normalize("NFC", "".join(letters))
    return _WORD.findall(bare.casefold())


def _is_latin_accent(letter: str) -> bool:
    return bool(combining(letter)) and letter < "\u0400"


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


class Role(Enum):
    """Each with the words that say it. Where a name has words of several roles, the earliest here wins."""

    TOTAL = (
        "total totals sum subtotal average avg mean summe gesamt totale totaal somme suma razem итого всего "
        "合计 总计 合計"
    )
    OTHER = (
        "date by day week year price cost value revenue profit margin weight size length width height temperature "
        "customer client note notes comment comments remark remarks status rank setup changeover lead start arrival "
        "ready release delivery promised datum kunde preis gewicht bemerkung prix poids fecha precio peso cliente "
        "дата клиент"
    )
    QUANTITY = (
        "quantity qty count amount pcs pieces units copies batches repeat repeats menge anzahl stuck stuckzahl "
        "quantite qte cantidad quantita quantidade aantal количество 数量"
    )
    TIME = "time times duration dauer zeit bearbeitungszeit duree temps tiempo duracion tempo время 时间 工时 時間"
    JOB = (
        "job jobs order orders wo po lot batch task auftrag auftrage auftragsnr auftragsnummer commande pedido orden "
        "trabajo tarea ordine ordem zlecenie заказ 订单 订单号 工单 注文 ジョブ"
    )
    MACHINE = (
        "machine machines station stations stage workstation workcenter workcentre center centre resource process "
        "operation maschine anlage arbeitsplatz poste maquina estacion macchina станок машина 机器 设备 工序 機械 工程"
    )
    STEP = "step seq sequence op schritt etape"
    PRODUCT = (
        "product item part sku article model recipe name description artikel artikelnummer produkt bezeichnung "
        "produit producto prodotto wyrob изделие 产品 製品"
    )
    NUMBER = "id no nr num number # code ref reference index idx key serial pos position row nummer numero номер 编号"


NAMING = (Role.JOB, Role.PRODUCT, Role.NUMBER)  # the roles of a column that can name the jobs, best first

_ROLES = {word: role for role in Role for word in role.value.split()}
_FILLERS = {
    "of",
    "for",
    "per",
    "in",
    "de",
    "n",
    "work",
    "sales",
    "production",
    "grand",
    "processing",
    "proc",
    "cycle",
    "run",
}
_DUE = {"due", "deadline", "termin", "liefertermin", "fallig", "echeance", "срок", "交期", "納期"}
_ANYWHERE = {*_DUE, "priority", "prio"}
_DUE_NAME = re.compile(
    r"(?:due ?dates?|dues|deadlines|(?:ship|need|needed|deliver|required) by(?: date)?|promised?(?: date)?"
    r"|delivery date|falligkeit\w*|(?:fecha|data)(?: de)? (?:entrega|limite)|date limite|scadenza|vencimiento|prazo)"
)
_RELEASE_NAME = re.compile(r"(?:released?|ready|available|arrival|earliest start|not before|freigabe)(?: date| from)?")
_FAMILY = {"family", "colour", "color", "ral", "material", "tool", "mould", "mold", "farbe", "familie", "couleur"}
_URGENCY = {"priority", "prio", "rank", "urgency"}
_AS_LAST_WORD = {"date", "by", "price", "cost", "id", "no", "nr", "number", "qty", "quantity", "total", "subtotal"}
_OTHER_UNITS = re.compile(
    r"[(\[]\s*(kg|g|t|lbs?|mm|cm|m[23²³]|l|ml|%|[°º][CFcf]|[$€£¥]|(?i:kg|eur|usd|gbp|bar|psi|rpm|kw))\s*[)\]]"
)


@lru_cache(maxsize=4096)
def role_of(name: str) -> Role | None:
    """JOB for "Order no.", OTHER for "Ship date", and none for names such as "Order picking" and "Machine 2"."""
    words = [word for word in _words_outside_brackets(name) if word not in _FILLERS]
    if any(word in _ANYWHERE for word in words) or _OTHER_UNITS.search(name):
        return Role.OTHER
    roles = [_role_of_word(word) for word in words]
    if None in roles:
        return _ROLES[words[-1]] if words[-1] in _AS_LAST_WORD else None
    if {Role.JOB, Role.MACHINE} == set(roles):  # the corner of a table, as in "Machine \ Job"
        return roles[0]
    return next((role for role in Role if role in roles), None)


def is_due_name(name: str) -> bool:
    """Whether it is a name such as Due, "Due date (h)", Deadline or Ship by."""
    words = _words_outside_brackets(name)
    return any(word in _DUE for word in words) or bool(_DUE_NAME.fullmatch(" ".join(words)))


def is_release_name(name: str) -> bool:
    """Whether it is a name such as Release, Ready or Earliest start."""
    return bool(_RELEASE_NAME.fullmatch(" ".join(_words_outside_brackets(name))))


def is_family_name(name: str) -> bool:
    """Whether it names something whose change may take a changeover, as Colour and Tool do."""
    return not _FAMILY.isdisjoint(_words_outside_brackets(name))


def is_urgency_name(name: str) -> bool:
    return not _URGENCY.isdisjoint(_words_outside_brackets(name))


def numbered(name: str) -> Role | None:
    """JOB for names such as J1 and Order 17, and MACHINE for M1 and Station B."""
    words = _words_outside_brackets(name)
    if len(words) != 2 or not (words[1].isdigit() or len(words[1]) == 1):
        return None
    role = {"j": Role.JOB, "m": Role.MACHINE}.get(words[0]) or _ROLES.get(words[0])
    return role if role in (Role.JOB, Role.MACHINE) else None


def _role_of_word(word: str) -> Role | None:
    return Role.TIME if word in UNITS and len(word) > 1 else _ROLES.get(word)


def _words_outside_brackets(name: str) -> list[str]:
    if ":" in name or "." in name:
        for notation in NOTATIONS.values():
            name = notation.sub(" ", name[:200])
    return words_of(IN_BRACKETS.sub(" ", name))
