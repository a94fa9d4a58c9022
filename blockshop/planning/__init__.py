"""From a planner's files and flags to an instance: `load`, the line file, the calendar and re-planning."""
