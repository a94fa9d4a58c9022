"""The driver that hands out runs, the workers that perform them, and where those live: here, or on Ray."""
