"""A researcher's own algorithm, named `module:function` or passed as an object.

Its code never runs in the driver or in a worker. One short-lived process loads it to check its signature and to find
the user's modules that it needs. Each run then has a process of its own.
"""
