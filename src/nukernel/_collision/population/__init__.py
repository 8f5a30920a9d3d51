"""A scalar mediator with its own population, which φ ↔ νν fills and empties. docs/mathematics.md derives it.

Momenta are in units of the temperature T that free neutrinos would have, and the time is x = m/T.
grid.py has the momenta and the decays, background.py the occupations, moments.py the linear equations of
their perturbations, and neglected.py the size of what all this leaves out.
"""
