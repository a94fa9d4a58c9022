"""Kernels for any objective on any line. Each lane holds a sequence of its own, and a block of jobs to insert in it.

A pass from the front gives the heads. A pass from the back gives what each suffix costs behind a changed head: exactly
for the makespan, and as a tight lower bound for a sum (`suffixes.py`).
"""
