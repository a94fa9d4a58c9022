"""The default solver's improvement search: a population, whose children are improved by operators.

Begin with `engine.py`. `memetic.py` and `cooling.py` choose parents and survivors, and `operators.py` has the walks,
whose rules are `recreating.py` and `annealing.py`.
"""
