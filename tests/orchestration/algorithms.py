"""Researchers' own algorithms that misbehave on cue."""

import ctypes
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from blockshop.support import clock, machine

GENERATOR = np.random.default_rng()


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


def answering(instance, answer):
    return answer


def wandering(instance, seed):
    while True:
        seed += 1
        yield shuffled(instance, seed)


def unseeded(instance, source):
    if source == "random":
        return random.sample(range(instance.n), instance.n)
    return {"numpy": np.random, "module": GENERATOR}[source].permutation(instance.n)


def counting_threads(instance):
    raise ValueError(f"It has {machine.thread_count(None)} threads.")


def mirrored(job):
    return 19 - job


def with_processes(instance, folder):
    Path(folder, "pid").write_text(str(subprocess.Popen(["sleep", "1000"]).pid))
    multiprocessing.set_start_method("fork")
    with multiprocessing.Pool(2) as pool:
        return pool.map(mirrored, range(instance.n))


def hanging(instance, way, folder):
    """Leaves in the folder the process ids of its worker, of itself and of a process that it starts."""
    Path(folder, "worker").write_text(str(os.getppid()))
    for pid in (os.getpid(), subprocess.Popen(["sleep", "1000"]).pid):
        Path(folder, f"{pid}.pid").touch()
    if way == "signals":
        signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    while way == "gil":
        ctypes.PyDLL(None).sleep(1000)  # such a library is called with the GIL held
    time.sleep(1000)


def hanging_later(instance, way, folder):
    yield range(instance.n)
    hanging(instance, way, folder)


def compiling(instance, way, folder):
    """Spends a second on what is not charged to a run."""
    if way == "import":
        sys.path.append(str(folder))
        __import__("slow")
    elif way == "numba":
        import numba

        numba.extending.overload(mirrored)(lambda job: time.sleep(0.5) or (lambda job: job))
        numba.njit(lambda: mirrored(1))()
    else:
        with clock.compiling():
            ctypes.PyDLL(None).sleep(1)
    return range(instance.n)


def asking_for_a_gpu(instance):
    """As `solve` and `Evaluator` do when the back end is left open and the work is large."""
    from blockshop.evaluator import choice

    assert not choice.gpu_works()
    return range(instance.n)


def noting_its_gpu(instance, seed, folder):
    Path(folder, f"{seed}.device").write_text(os.environ["CUDA_VISIBLE_DEVICES"])
    return range(instance.n)
