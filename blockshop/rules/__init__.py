"""What the rules of all trajectory searches share. The same source is compiled for the CPU and for the GPU.

Begin with `requests.py`, which says how rules and a driver work together, and then read `search/greedy/rules.py`.
"""
