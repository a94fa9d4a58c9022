"""Show what this machine offers, and check that each back end gives the right answers. It can compile ahead."""

import platform
from argparse import ArgumentParser, Namespace
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING

from blockshop import __version__
from blockshop.cli import options, reading
from blockshop.support.errors import InputError

if TYPE_CHECKING:
    from blockshop.instances import Instance

_PACKAGES = ("numpy", "numba", "numba-cuda", "cupy-cuda12x", "cupy-cuda13x", "ortools", "ray")


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "Exits 1 if a back end fails its check. Having no GPU is not a fault."
    group = parser.add_argument_group("compiling ahead, for all machines of this kind that share the cache")
    group.add_argument(
        "--compile",
        nargs="*",
        metavar="PATTERN",
        help="compile for these names, patterns, sets or files (default: usual sizes, in each width of integer)",
    )
    options.add_objective(group, "what to compile for", default=None)
    reading.add_features(parser)


def run(arguments: Namespace) -> int:
    from blockshop.cpu.simd import register_bytes
    from blockshop.gpu import devices
    from blockshop.support.machine import allotted_cores, processor_name

    instances, objective = _what_to_compile_for(arguments)
    versions = [f"{package} {version}" for package in _PACKAGES if (version := devices.version_of(package))]
    _show("Blockshop", f"{__version__} on Python {platform.python_version()}")
    _show("Packages", ", ".join(versions))
    _show("CPU", f"{processor_name()}, {allotted_cores()} cores allotted, {8 * register_bytes()}-bit vectors")
    if driver := devices.driver():
        _show("Driver", "CUDA {}.{}".format(*driver.version))
    for number, card in enumerate(devices.cards()):
        capability = "{}.{}".format(*card.capability)
        _show(f"GPU {number}", f"{card.name}, compute capability {capability}, {card.memory / 2**30:.0f} GiB")
    if not devices.cards():
        _show("GPU", "none")
    passed = _check("cpu", "cpu")
    if obstacle := devices.obstacle():
        _show("Check gpu", f"not run. {obstacle}")
    else:
        passed &= _check("gpu", "simulator" if devices.is_simulated() else "gpu")
    if instances and passed:
        backends = ["cpu"] if obstacle or devices.is_simulated() else ["cpu", "gpu"]
        _compile(instances, objective, backends)
    return 0 if passed else 1


def _what_to_compile_for(arguments: Namespace) -> tuple[list["Instance"], str]:
    from blockshop.orchestration.sources import READING_KEYS, find_instances, reading_options
    from blockshop.solver.precompiling import one_of_each_kind, usual_instances

    settings = reading_options(vars(arguments), Path())
    objective = settings.get("objective", "makespan")
    given = [key for key in READING_KEYS if getattr(arguments, key)]
    if arguments.compile is None:
        if given:
            raise InputError(f"--{given[0].replace('_', '-')} says what to compile for, so it needs --compile.")
        return [], objective
    if not arguments.compile and set(given) <= {"objective"}:
        return usual_instances(objective), objective
    if not arguments.compile:
        raise InputError("To compile for a line, name its instances, as in --compile orders.csv.")
    found, objective = find_instances(arguments.compile, Path(), settings)
    return one_of_each_kind([stored.restored() for stored in found], objective), objective


def _compile(instances: list["Instance"], objective: str, backends: list[str]) -> None:
    from blockshop.solver.precompiling import compile_for
    from blockshop.support.cache import root

    for instance in instances:
        started = perf_counter()
        for backend in backends:
            compile_for(instance, objective, backend)
        longest = f"times up to {instance.times.max():,}"
        _show("Compiled", f"for {instance.n}×{instance.m} with {longest}, in {perf_counter() - started:.0f} s")
    _show("Cache", str(root()))


def _check(backend: str, name: str) -> bool:
    from blockshop.solver.checkup import disagreements

    try:
        faults = disagreements(backend)
    except Exception as error:  # whatever CUDA raises is the diagnosis
        faults = [f"{type(error).__name__}: {error}"]
    _show(f"Check {name}", f"FAILED: {'; '.join(faults)}" if faults else "passed")
    return not faults


def _show(label: str, text: str) -> None:
    print(f"{label:<11} {text}", flush=True)
