"""The CPU's kernels for the makespan of a plain blocking line."""
