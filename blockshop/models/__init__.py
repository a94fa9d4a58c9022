"""Lower bounds, the MILP and CP models, and branch and bound."""
