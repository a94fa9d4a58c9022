"""The report on a sweep: `Study` holds the runs, and the other modules make notes, tables and figures of it."""
