"""One schedule, for people: its summary, its files and its Gantt chart."""

from blockshop.reports.schedules.export import save
from blockshop.reports.schedules.gantt import draw

__all__ = ["draw", "save"]
