"""An instance as plain data that JSON can hold, and back, with nothing lost."""

from fractions import Fraction
from typing import Any

from blockshop.errors import InputError
from blockshop.instances.instance import Instance

FORMAT = "blockshop-instance"
VERSION = 1


def to_dict(instance: Instance) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "name": instance.name,
        "jobs": instance.jobs and list(instance.jobs),
        "machines": instance.machines and list(instance.machines),
        "unit": str(instance.unit),
        "ticks": instance.times.tolist(),
    }


def from_dict(data: dict[str, Any]) -> Instance:
    if data.get("format") != FORMAT or data.get("version") != VERSION:
        found = f"{data.get('format')!r}, version {data.get('version')!r}"
        raise InputError(f"Expected the format {FORMAT!r}, version {VERSION}, and found {found}.")
    instance = Instance(data["ticks"], name=data["name"], jobs=data["jobs"], machines=data["machines"])
    instance.unit = Fraction(data["unit"])
    return instance
