"""A mediator with its own population, from before the neutrinos decouple. docs/mathematics.md derives it.

It knows no Boltzmann code. Momenta are in units of a temperature T that falls as 1/a, and the time is x =
m/T.

- particle.py has the mediator's rates, and universe.py the expansion and the plasma.
- grid.py has the momenta, step.py one step of the occupations, and background.py all steps.
- history.py compares those with a universe that has no mediator, and nucleosynthesis.py their abundances.
- moments.py has the perturbations' equations on functions.py, with decay_term.py and scattering_term.py.
"""
