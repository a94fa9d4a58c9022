"""The plain reference: from a sequence to a schedule, and the check that a schedule obeys the rules."""

from blockshop.schedule.schedule import Schedule, evaluate

__all__ = ["Schedule", "evaluate"]
