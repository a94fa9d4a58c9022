"""Jobs, machines and lines as users call them: by name, or by number from 1 where they have none."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from unicodedata import normalize

from blockshop.instances.instance import Instance
from blockshop.instances.job import piece_name
from blockshop.support.errors import InputError
from blockshop.support.names import nearest
from blockshop.support.text import as_list, printable


def job_labels(instance: Instance) -> list[str] | list[int]:
    return list(instance.jobs) if instance.jobs else list(range(1, instance.n + 1))


def machine_labels(instance: Instance) -> list[str] | list[int]:
    return list(instance.machines) if instance.machines else list(range(1, instance.m + 1))


def line_labels(instance: Instance) -> Sequence[str | int]:
    numbers = list(range(1, len(instance.by_line) + 1))
    return list(instance.lines) if instance.lines and instance.lines != tuple(map(str, numbers)) else numbers


def order_labels(instance: Instance) -> Sequence[str | int]:
    """For each job, the name of its order."""
    return instance.orders or job_labels(instance)


def in_pieces(instance: Instance, names: list[str]) -> list[str]:
    """An order that is named once stands for all its pieces that are not named themselves."""
    uses = Counter(map(_spelling, names))
    pieces: dict[str, list[str]] = defaultdict(list)
    for order, job in zip(instance.orders or (), instance.jobs or (), strict=False):
        if uses[_spelling(order)] == 1 and _spelling(job) not in uses:
            pieces[_spelling(order)].append(job)
    return [piece for name in names for piece in pieces.get(_spelling(name), [name])]


def rows_of(labels: list[str], names: list[str], where: str) -> list[int]:
    """The rows of the jobs with these names. A job with a quantity may be named once for each piece."""
    rows = {_spelling(label): row for row, label in enumerate(labels)}
    rows |= {label: row for row, label in enumerate(labels)}  # the exact name wins over one that looks the same
    if len(names) == 1 and len(labels) > 1 and names[0] not in rows and piece_name(names[0], 1) not in rows:
        words = names[0].split()
        names = words if words[0] in rows or piece_name(words[0], 1) in rows else names
    found: dict[int, None] = {}
    uses: Counter[str] = Counter()
    for name in names:
        uses[name] += 1
        spellings = (name, _spelling(name), _spelling(piece_name(name, uses[name])))
        row = next((rows[spelling] for spelling in spellings if spelling in rows), None)
        if row in found or (row is None and uses[name] > 1):
            raise InputError(f"Job {name!r} is in {where} once too often.")
        if row is None:
            subject = where[0].upper() + where[1:]
            raise InputError(f"{subject} names {name!r}, which is no job. {_known_jobs(name, labels)}")
        found[row] = None
    return list(found)


def _known_jobs(name: str, labels: list[str]) -> str:
    if labels == [str(row + 1) for row in range(len(labels))]:
        return f"The jobs are numbered from 1 to {len(labels)}."
    return f"The jobs are named like {as_list(labels[:3])}.{nearest(name, labels)}"


def _spelling(name: str) -> str:
    """The same for names that look the same when printed."""
    return " ".join(normalize("NFC", printable(name)).split())
