"""Kernels for any objective on any line. They run the loops of `problem/appending.py`, on rows in registers.

`heads.py` prepares a sequence. `scanning.py` bounds each move of a job in O(m), and for the makespan that is its cost.
`survivors.py` hands the moves that no bound rules out to `moves.py`, which evaluates them exactly.
"""
