"""The kernels for lots, and for the terms that have neither tails nor tangents. See `problem/lots.py`."""
