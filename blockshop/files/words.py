"""What the words of a header or a title say: a unit of time, and what a row or a column is."""

import re
from enum import Enum
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple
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


class Pace(NamedTuple):
    """What a header says beyond a unit, as in "Cut (pcs/h)" and "Cut (min/100)"."""

    rate_unit: str | None = None  # if the numbers are pieces for each such unit of time
    pieces: str | None = None  # if the times are for so many


_PER_UNIT = re.compile(
    r"(?i)(?:(?<![^\W_])([^\W_]+)\.?[ _]?|(?<=[(\[])|^)(/|(?<![^\W_])(?:per|pro|je|par|por)[ _]) ?([^\W\d_]+)"
)
_PER_PIECES = re.compile(r"(?i)(?:([^\W\d_]+) ?/|(?<![^\W_])(?:per|pro|je|par|por)[ _]) ?(\d[\d,.]*\d|\d)")
_MEASURES = "(?:kg|g|t|lbs?|m|mm|l|ml)"
_OTHER_PACE = re.compile(
    rf"(?i)(?:[(\[]|\w ){_MEASURES}(?:/| per )(?:h|hr|hour|min|s|sec)\b|(?:/|per )[\d ]*{_MEASURES}\b"
)


def pace_in(text: str) -> Pace:
    """A slash alone makes no rate, since "Cut / min" is a way to state a unit."""
    if re.search(r"\b[UP]PH\b", text):
        return Pace(rate_unit="hours")
    for found in _PER_UNIT.finditer(text[:200]):
        counted, per, unit = (part.casefold() for part in found.groups(""))
        is_plural = re.fullmatch(r"\w+[^s]s", counted) and " /" not in found[0]
        is_counted = counted in _COUNTED or is_piece_word(counted) or is_plural or per != "/"
        if unit_named(unit) and is_counted and not unit_named(counted) and _ROLES.get(counted) is not Role.TIME:
            return Pace(rate_unit=unit_named(unit))
    for unit, pieces in _PER_PIECES.findall(text[:200]):
        if not unit or unit_named(unit):
            return Pace(pieces=re.sub(r"[,.](?=\d{3})", "", pieces))
    return Pace()


def pace_of_title(title: str) -> Pace:
    """That of "Output in pieces per hour" or "Times per 100", and none for "500 pieces per day"."""
    pace = pace_in(title)
    if pace.rate_unit:
        is_meant = any(map(is_piece_word, re.findall(r"(?i)(?:\bin |[(\[])(\w+)", title)))
    else:
        is_meant = Role.TIME in map(_role_of_word, words_of(title))
    return pace if is_meant else Pace()


def is_piece_word(word: str) -> bool:
    return "".join(words_of(word.casefold())) in _PIECES


def has_other_pace(name: str) -> bool:
    """Whether no time for a piece follows from it, as from "Cut (m/min)", "Cut (min/100 kg)" or "Cut (pcs/shift)"."""
    is_of_pieces = any(is_piece_word(counted) for counted, _, _ in _PER_UNIT.findall(name[:200]))
    return bool(_OTHER_PACE.search(name[:200])) or (is_of_pieces and not pace_in(name).rate_unit)


def has_other_unit(name: str) -> bool:
    """Such as "Gross (kg)" and "Width mm"."""
    return bool(_OTHER_UNITS.search(name))


class Role(Enum):
    """Each with the words that say it. Where a name has words of several roles, the earliest here wins."""

    TOTAL = (
        "total totals sum subtotal average avg mean summe gesamt totale totaal somme suma razem итого всего "
        "合计 总计 合計"
    )
    PRIORITY = "priority prio rank urgency importance prioritat priorite prioridad"
    OTHER = (
        "date by day week year price cost value revenue profit margin customer client note notes comment comments "
        "remark remarks status lead rush tier penalty slack shift yield operators datum kunde preis bemerkung prix "
        "fecha precio cliente дата клиент"
    )
    MEASURE = "weight size length width height depth diameter thickness temperature temp gewicht poids peso"
    QUANTITY = "count amount pcs pieces units copies batches lots repeat repeats demand stuck stuckzahl bedarf"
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
    DUE = "due deadline termin liefertermin fallig echeance срок 交期 納期"
    RELEASE = "freigabe"
    SETUP = "setup setups rustzeit rusten reglage"
    BASE = "basismenge"


def _words(text: str) -> set[str]:
    return set(text.split())


NAMING = (Role.JOB, Role.PRODUCT, Role.NUMBER)  # the roles of a column that can name the jobs, best first

_ROLES = {word: role for role in Role for word in role.value.split()}
_PIECES = _words("pc pcs pce piece pieces part parts unit units item items ea each st stk stuck szt uds x")
_COUNTED = {"", "1", "qty", "output", "rate", "speed", "capacity", "throughput"}  # before the slash of a rate
_MONEY = _words("price cost costs wage wages")
_FILLERS = _words("of for per in de n work sales production prod mfg shop planned grand processing proc cycle run")
_OTHER_UNITS = re.compile(
    r"[(\[]\s*(?:kg|g|t|lbs?|mm|cm|m[23²³]|l|ml|%|[°º][CFcf]|[$€£¥]|(?i:kg|eur|usd|gbp|bar|psi|rpm|kw))\s*[)\]]"
    r"|(?i:[ _](?:kg|lbs|mm|cm|ml|%|°[cf]|eur|usd|gbp|psi|rpm|kw))$"
    r"|(?<![^\W_])(?i:eur|usd|gbp)(?:/| per )|[$€£¥](?:/| per )"
)
# Names that say more than their words do one by one, in lower case and with single spaces. The first match wins.
_PHRASES = (
    (Role.OTHER, rf"(.* )?({'|'.join(_MONEY)})( per( .*)?)?|(amount|balance|payment|total|(days )?past) due|w j"),
    (Role.BASE, r"base (qty|quantity)|per( qty| quantity| pcs| pieces)?"),
    (Role.QUANTITY, r"(.* )?(qty|quantity|\w*(?<!basis)menge|anzahl|quantite|qte|cantidad|quantita|quantidade)( .*)?"),
    (Role.QUANTITY, r"(lot|batch|order) size|losgrosse|aantal|количество|数量|(total|no of) (pieces|pcs|units)"),
    (Role.QUANTITY, r"(pieces|pcs|units) (ordered|required|open|remaining|to \w+)|to (make|produce|manufacture)"),
    (Role.DUE, rf"(.* )?({'|'.join(Role.DUE.value.split())})( .*)?|due ?dates?|dues|deadlines|d j"),
    (Role.DUE, r"(ship|need|needed|deliver|required) by( date)?|promised?( date)?|delivery date|falligkeit\w*"),
    (Role.DUE, r"(fecha|data)( de)? (entrega|limite)|date limite|scadenza|vencimiento|prazo"),
    (Role.RELEASE, r"(released?|ready|available|arrival|earliest start|not before)( date| from| time| day| week)?|r j"),
    (Role.RELEASE, r"(mat|material) (avail|available|availability|ready)( date)?"),
    (Role.PRIORITY, r"(.* )?(priority|prio)( .*)?"),
    (Role.SETUP, r"(.* )?(set ?up|rustzeit)( (?!(id|no|code|type|group|family)$).*)?"),
    (Role.JOB, r"(process|purchase|customer|manufacturing) order"),
)
_AS_LAST_WORD = _words("date by id no nr number total subtotal temp temperature thickness")
_SUSPECT_AS_LAST_WORD = _words("rate speed level factor score volume delivery changeover start release")
_SUSPECT = _words(
    "line class crew workers stock cases boxes pallets racks layers capacity family colour color ral material "
    "start delivery changeover makespan"
)
_FAMILY = _words("family colour color ral material tool mould mold allergen farbe familie couleur")


@lru_cache(maxsize=4096)
def role_of(name: str) -> Role | None:
    """The role that a name gives unmistakably: JOB for "Order no.", and none for "Order picking" or "Machine 2"."""
    if pace_in(name).rate_unit and not has_other_unit(name) and _MONEY.isdisjoint(words_of(name)):
        roles = list(map(_role_of_word, telling_words(name)))
        if None in roles:
            return None
        return Role.MACHINE if Role.MACHINE in roles else Role.TIME
    phrase = " ".join(word for word in words_outside_brackets(name) if word not in UNITS or word in ("d", "days"))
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
    roles = list(map(_role_of_word, words))
    if None in roles:
        return _ROLES[words[-1]] if words[-1] in _AS_LAST_WORD else None
    if {Role.JOB, Role.MACHINE} == set(roles):  # the corner of a table, as in "Machine \ Job"
        return roles[0]
    return next((role for role in Role if role in roles), None)


def is_suspect(name: str) -> bool:
    """Whether a name without a role would be an odd one for a station, as "Coat weight" and "Start (h)" are."""
    words = [word for word in telling_words(name) if _role_of_word(word) is not Role.TIME]
    if " ".join(words) in _SUSPECT or not {"max", "maximum", "target", "limit"}.isdisjoint(words):
        return True
    if not words or unit_in(name) or pace_in(name).rate_unit:
        return False
    return words[-1] in _SUSPECT_AS_LAST_WORD or _ROLES.get(words[-1]) in (Role.OTHER, Role.MEASURE, Role.QUANTITY)


def is_due_name(name: str) -> bool:
    return role_of(name) is Role.DUE


def is_family_name(name: str) -> bool:
    """Whether it names something whose change may take a changeover, as Colour and Tool do."""
    words = words_outside_brackets(name)
    return not _FAMILY.isdisjoint(words) and "description" not in words


def station_key(name: str) -> str:
    """What "Cut setup (min)", "Cut run" and "cut_total_min" have in common."""
    words = telling_words(re.sub("(?i)set[ -]up", "setup", name))
    return " ".join(word for word in words if _role_of_word(word) not in (Role.TIME, Role.SETUP, Role.TOTAL))


def telling_words(name: str) -> list[str]:
    return [word for word in words_outside_brackets(name) if word not in _FILLERS]


def numbered(name: str) -> Role | None:
    """JOB for names such as J1 and Order 17, and MACHINE for M1 and Station B."""
    words = words_outside_brackets(name)
    if len(words) != 2 or not (words[1].isdigit() or len(words[1]) == 1):
        return None
    role = {"j": Role.JOB, "m": Role.MACHINE}.get(words[0]) or _ROLES.get(words[0])
    return role if role in (Role.JOB, Role.MACHINE) else None


def _role_of_word(word: str) -> Role | None:
    return Role.TIME if word in UNITS and len(word) > 1 else _ROLES.get(word)


def words_outside_brackets(name: str) -> list[str]:
    if ":" in name or "." in name:
        for notation in NOTATIONS.values():
            name = notation.sub(" ", name[:200])
    return words_of(IN_BRACKETS.sub(" ", name))
