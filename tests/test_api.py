"""Every public name has real types and a full docstring, whose examples run, and is in the API reference."""

import doctest
import inspect
import re
from dataclasses import is_dataclass
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
import pytest
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas import DataFrame

import blockshop
from blockshop.evaluator.state import State
from blockshop.problem.objective import Objective

EXPORTED = {name: getattr(blockshop, name) for name in blockshop.__all__ if name != "kernels"}  # which is a module
IMPORTED_LATE = {"Axes": Axes, "DataFrame": DataFrame, "Figure": Figure}  # which annotations name as text
PROPERTIES = (property, cached_property)
INTERNAL = {  # the model behind the public attributes
    "Instance": {
        "line",
        "objective",
        "orders",
        "carried",
        "now",
        "earlier_sequence",
        "split_orders",
        "by_piece",
        "due_dates",
        "history",
        "basis",
        "own_lines",
        "part_of",
    },
    "Schedule": {"solution"},
}


def is_ours(thing):
    """Users name an objective, and never see the class."""
    return getattr(thing, "__module__", "").startswith("blockshop.") and thing is not Objective


def members(kind, of_type):
    found = {name: member for base in kind.__mro__ if is_ours(base) for name, member in vars(base).items()}
    return {name: member for name, member in found.items() if isinstance(member, of_type) and name[0] != "_"}


def methods(kind):
    return [getattr(kind, name) for name in members(kind, (FunctionType, classmethod, staticmethod))]


def getter(member):
    return member.fget if isinstance(member, property) else member.func


def attribute_types(kind):
    """A missing annotation is None, and one on an assignment to `self` is its text."""
    assigned = re.findall(r"self\.([a-z]\w*)(?:: ([^=]+))? = ", inspect.getsource(kind))
    types = {name: None for name, _ in assigned} | {name: hint for name, hint in assigned if hint}
    for name, member in members(kind, PROPERTIES).items():
        types[name] = hints(getter(member)).get("return")
    types |= {name: hint for name, hint in hints(kind).items() if name[0] != "_"}
    return {name: hint for name, hint in types.items() if name not in INTERNAL.get(kind.__name__, ())}


def hints(thing):
    return get_type_hints(thing, localns=IMPORTED_LATE | EXPORTED)


def parts(hint):
    """A type, and every type within it."""
    yield hint
    for argument in hint if isinstance(hint, list) else get_args(hint):
        yield from parts(argument)


def public_things():
    """What is exported, the public methods of its classes, and every class of ours that their types name."""
    things = list(EXPORTED.values())
    for thing in things:  # which grows
        is_class = inspect.isclass(thing)
        types = attribute_types(thing) if is_class else hints(thing)
        named = [part for hint in types.values() for part in parts(hint) if inspect.isclass(part) and is_ours(part)]
        things += [
            other for other in dict.fromkeys(named + (methods(thing) if is_class else [])) if other not in things
        ]
    return things


def takes_arguments(thing):
    """Users call it. They are given the records and the errors, and do not make them."""
    return not inspect.isclass(thing) or not (is_dataclass(thing) or issubclass(thing, tuple | Exception | State))


def section(thing, title):
    found = re.search(rf"^{title}:\n((?: .*\n?)+)", inspect.cleandoc(thing.__doc__ or ""), re.MULTILINE)
    return found[1] if found else ""


def entries(thing, title):
    return re.findall(r"^ {4}\**(\w+): \S", section(thing, title), re.MULTILINE)


def is_vague(hint):
    if isinstance(hint, str):
        return bool(re.search(r"^Any$|NDArray\[Any\]", hint))
    arrays = [part for part in parts(hint) if get_origin(part) is np.ndarray]
    return hint in (None, Any, object, list, dict, tuple, np.ndarray) or any(
        Any in parts(get_args(array)[1]) for array in arrays
    )


def each(things):
    return pytest.mark.parametrize("thing", things, ids=lambda thing: thing.__qualname__)


THINGS = public_things()
CLASSES = [thing for thing in THINGS if inspect.isclass(thing)]


def test_what_is_returned_or_passed_to_a_callback_is_public_too():
    assert {"Evaluator.best_moves", "Moves", "Improvement", "Progress"} <= {thing.__qualname__ for thing in THINGS}


@each([thing for thing in THINGS if takes_arguments(thing)])
def test_parameters_result_and_errors_are_typed_and_described(thing):
    signature = inspect.signature(thing)
    parameters = [parameter for name, parameter in signature.parameters.items() if name != "self"]
    assert entries(thing, "Args") == [parameter.name for parameter in parameters]
    assert entries(thing, "Raises") or not parameters

    types = hints(thing.__init__ if inspect.isclass(thing) else thing)
    named = [parameter.name for parameter in parameters if parameter.kind is not parameter.VAR_KEYWORD]
    assert [name for name in [*named, "return"] if is_vague(types.get(name))] == []
    assert bool(section(thing, "Returns")) == (types["return"] is not type(None))


@each(CLASSES)
def test_attributes_are_typed_and_described(thing):
    assert thing.__doc__ and not thing.__doc__.startswith(f"{thing.__name__}(")  # as a record's is by default
    types = attribute_types(thing)
    described = [
        *entries(thing, "Attributes"),
        *(name for name, it in members(thing, PROPERTIES).items() if it.__doc__),
    ]
    assert set(described) == set(types)
    assert [name for name, hint in types.items() if is_vague(hint)] == []


@each([thing for thing in THINGS if ">>>" in (thing.__doc__ or "")])
def test_the_example_gives_what_it_shows(thing, tmp_path, monkeypatch):
    assert section(thing, "Examples"), "under any other heading, the site shows them as a quotation"
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), EXPORTED, thing.__qualname__, None, None)
    assert not doctest.DocTestRunner(verbose=False).run(example).failed


def test_the_api_reference_has_every_function_and_class():
    page = (Path(__file__).parents[1] / "docs/api.md").read_text("utf-8")
    others = [f"{kind.__module__}.{kind.__name__}" for kind in CLASSES if kind.__name__ not in EXPORTED]
    assert set(re.findall(r"^::: (\S+)", page, re.MULTILINE)) == {
        *(f"blockshop.{name}" for name in blockshop.__all__),
        *others,
    }
