"""Reading what a release has pinned, and comparing with it."""

import json
import shutil
from pathlib import Path

from tests.release import program


def use(release, folder, monkeypatch):
    """Puts the release's fixtures and their inputs in the working directory."""
    for source in (Path(__file__).with_name(release), program.INPUTS):
        shutil.copytree(source, folder, dirs_exist_ok=True)
    monkeypatch.chdir(folder)


def pinned(name):
    return json.loads(Path(f"{name}.json").read_text())


def losses(pinned, actual, place=""):
    """The places at which `actual` lacks or changes something. It may have more fields."""
    if isinstance(pinned, dict) and isinstance(actual, dict):
        parts = [(key, value, actual.get(key, "nothing")) for key, value in pinned.items()]
    elif isinstance(pinned, list) and isinstance(actual, list) and len(pinned) == len(actual):
        parts = list(zip(range(len(pinned)), pinned, actual, strict=True))
    else:
        is_same = pinned == actual and type(pinned) is type(actual)
        return [] if is_same else [f"{place} was {pinned!r}, and is {actual!r}"]
    return [loss for key, old, new in parts for loss in losses(old, new, f"{place}/{key}")]
