"""NEH and the paper's five algorithms: iterated greedy. `rules.py` is the loop, and `settings.py` names each."""
