"""Batch evaluation, and the choice of a back end."""

from blockshop.evaluator.evaluator import Evaluator

__all__ = ["Evaluator"]
