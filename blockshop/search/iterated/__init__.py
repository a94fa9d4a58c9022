"""QILS and QVNS: iterated local search. `rules.py` is the loop, and `settings.py` names each."""
