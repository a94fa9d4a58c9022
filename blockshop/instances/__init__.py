"""The model of the shop, the two benchmarks, and generators. Nothing here reads a file."""

from blockshop.instances.generators import generate
from blockshop.instances.instance import Instance

__all__ = ["Instance", "generate"]
