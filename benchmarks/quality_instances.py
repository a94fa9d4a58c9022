"""The instances on which the default solver is measured beyond the makespan of a plain line."""

from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import blockshop
from blockshop import Instance
from blockshop.instances import benchmarks
from blockshop.instances.generators import _taillard_bound
from blockshop.instances.instance import changed

LEHMER = 16807
MODULUS = 2**31 - 1
COLOURS = ["White", "Cream", "Silver", "Yellow", "Red", "Blue", "Green", "Slate", "Black"]


def with_due_dates(name: str) -> Instance:
    """One of Taillard's, with due dates from 0.3 to 0.9 of his bound. His generator runs on after the times."""
    benchmark = benchmarks.named(name)
    times = benchmark.instance().times
    bound = _taillard_bound(times)
    states = [benchmark.seed * pow(LEHMER, times.size + 1 + job, MODULUS) % MODULUS for job in range(benchmark.n)]
    return Instance(times, name=name, due=[bound * (3 * MODULUS + 6 * state) // (10 * MODULUS) for state in states])


def classic(name: str, folder: Path | None) -> Instance | None:
    """A benchmark with unlimited buffers. One that has no seed is read from the folder, if it is there."""
    if benchmarks.find(name):
        read = blockshop.load(name)
    elif folder and (folder / f"{name}.txt").exists():
        read = blockshop.load(folder / f"{name}.txt")
    else:
        return None
    return Instance(read.times, name=name, due=read.due, setups=read.setups, buffers=inf)


def week(seed: int = 0) -> Instance:
    """An overloaded line of 200 weighted orders in 8 families on 8 stations, with every feature.

    The fifth station holds three jobs and takes three times as long. Three stations have changeovers, and those of the
    fourth take about as long as two jobs. Half of the orders have a release, and the first three are frozen.
    """
    n, families = 200, 8
    random = np.random.default_rng(seed)
    capacities = np.array([1, 1, 1, 1, 3, 1, 1, 1])
    times = random.integers(1, 100, (n, len(capacities))) * capacities
    setups = np.zeros((len(capacities), families, families), int)
    setups[1] = random.integers(10, 60, (families, families))
    setups[3] = random.integers(30, 150, (families, families))
    setups[6] = 25
    setups[:, range(families), range(families)] = 0
    span = 75 * n
    releases = random.integers(0, 0.6 * span, n) * (random.random(n) < 0.5)
    slack = span // 10 + random.integers(0, 0.6 * (span - releases))
    return Instance(
        times,
        name=f"week_{seed}",
        due=releases + times.sum(axis=1) + slack,
        weights=random.integers(1, 4, n),
        releases=releases,
        families=random.integers(0, families, n),
        setups=setups,
        buffers=[0, 2, 0, 1, inf, 0, 1],
        capacities=capacities,
        frozen=np.argsort(releases, kind="stable")[:3].tolist(),
    )


def coating_line(orders: Any, routing: Any, colours: Any) -> Instance:
    """A week of a powder coating line. The three tables are files or DataFrames."""
    line = {"capacity": {"Wash": 4, "Oven": 9}, "buffer": [2, "Booth=1"], "changeover": {"Booth": colours}}
    calendar = {"shifts": "Mon-Fri 06:00-22:00", "start_date": "2027-03-01 06:00"}
    return blockshop.load(orders, routing=routing, family="Colour", weight="Weight", **line | calendar)


def coating_week(name: str) -> Instance:
    """One of the three invented weeks in `weeks/`."""
    tables = (Path(__file__).with_name("weeks") / name / f"{table}.csv" for table in ("orders", "routing", "colours"))
    return changed(coating_line(*tables), name=name)


def week_in_lots(seed: int) -> Instance:
    """Orders of 1 to 60 pieces in 9 colours, which keep the line busy for about as long as it is open."""
    random = np.random.default_rng(seed)
    ranges = {"Hang": (1, 3), "Wash": (6, 10), "Mask": (0, 3), "Booth": (2, 4), "Oven": (18, 26), "Unload": (1, 3)}
    routing = pd.DataFrame(
        {f"{name} (min)": random.integers(low, high + 1, 12) for name, (low, high) in ranges.items()}
    )
    pace = (routing / [1, 4, 1, 1, 9, 1]).max(axis=1).to_numpy()
    routing.insert(0, "Product", [f"P{number}" for number in range(len(routing))])

    products = random.integers(0, len(routing), 300)
    quantities = np.minimum(1 + random.exponential(15, 300).astype(int), 60)
    n = int((quantities * pace[products]).cumsum().searchsorted(0.92 * 5 * 16 * 60))
    orders = {
        "Order": [f"W{number}" for number in range(n)],
        "Product": routing.Product.to_numpy()[products[:n]],
        "Colour": random.choice(COLOURS, n),
        "Qty": quantities[:n],
        "Weight": random.choice([1, 1, 2, 5], n),
        "Due": [f"2027-03-0{day} 22:00" for day in random.integers(1, 6, n)],
    }
    lighter = np.subtract.outer(range(len(COLOURS)), range(len(COLOURS)))
    colours = pd.DataFrame(np.where(lighter > 0, 18 + 3 * lighter, 10 * (lighter < 0)), columns=COLOURS)
    colours.insert(0, "From / To (min)", COLOURS)
    return changed(coating_line(pd.DataFrame(orders), routing, colours), name=f"lots_{seed}")
