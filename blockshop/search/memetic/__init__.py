"""The improvement search: annealed ruin and repair, in a population that is relinked."""
