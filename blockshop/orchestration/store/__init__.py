"""The store of a sweep: one SQLite file, what goes into it, and how it is checked and read."""
