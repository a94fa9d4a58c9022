"""Researchers' own algorithms that misbehave on cue."""

import os
import random
import time
from pathlib import Path

import numba


def shuffled(instance, seed):
    return random.Random(seed).sample(range(instance.n), instance.n)


def gated(instance, seed, gate):
    """On ten jobs, leaves its process id in the folder `gate` and waits there for a file named open."""
    if instance.n == 10:
        Path(gate, f"{os.getpid()}.pid").touch()
        while not Path(gate, "open").exists():
            time.sleep(0.02)
    return shuffled(instance, seed)


def unreliable(instance, seed, broken):
    """Fails in one of three ways on VFR10_5_1 to 3, while the file `broken` exists."""
    print("chatter on standard output")
    if Path(broken).exists():
        if instance.name == "VFR10_5_1":
            raise ZeroDivisionError("out of luck")
        if instance.name == "VFR10_5_2":
            os._exit(7)
        if instance.name == "VFR10_5_3":
            return [0] * instance.n
    return shuffled(instance, seed)


def compiling(instance):
    yield numba.njit(lambda n: list(range(n)))(instance.n)
