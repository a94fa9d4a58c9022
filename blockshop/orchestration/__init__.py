"""Sweeps: a plan of runs, the executors that work through it, and the store that keeps the results.

A worker process imports this package too, so it imports nothing itself.
"""
