"""The three cuts of a swap of two segments, as both back ends choose them. See `cpu/plain/segments.py`."""

from typing import Any

from blockshop.support.compiler import inlined

LEVEL_SAMPLES = 4  # the machines from which the mean of a tail is estimated


@inlined
def sampled_machine(sample: int, m: int) -> int:
    """They are spread evenly."""
    return (2 * sample + 1) * m // (2 * LEVEL_SAMPLES)


@inlined
def go_round(a: int, b: int, c: Any) -> Any:
    """Whether three different gaps lie in this order on a circle. `c` may be a vector."""
    if a < b:
        return (c > b) | (c < a)
    return (c > b) & (c < a)


@inlined
def in_order(a: int, b: int, c: int) -> tuple[int, int, int]:
    """Three gaps that go round, from the lowest."""
    if a < b and a < c:
        return a, b, c
    if b < c:
        return b, c, a
    return c, a, b
