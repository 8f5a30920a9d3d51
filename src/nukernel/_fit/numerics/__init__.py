"""A posterior from few runs of an expensive theory. Nothing here knows Cobaya, or any Boltzmann code.

It is given a `Target` (target.py), which is a log-density over a box, and a `Simulator` (runs.py), which runs
the theory. procedure.py has the steps, and settings.py the tolerances and the budgets.

These words are our own:

level        The coordinate of the interaction's strength. It runs from 0 to 1 over the bulk of the prior.
             ΛCDM has no level, which is written as None.
point        The coordinates of all other sampled parameters. The theory's come first, and are called slow.
             The nuisance parameters follow.
products     All that a run of the theory gives, as one vector.
height       The log-posterior without the strength's own prior.
peak         A local maximum of the height at one level, with its Gaussian shape.
landscape    The known peaks at many levels, and the straight lines that link them.
depth        How far the posterior mass of a peak lies below the best, in the logarithm.
progression  The map from the level to the place.
place        A second coordinate of the strength, in which the products change at an even pace.
stretch      A range of levels between two ridges of the landscape.
chart        Coordinates in which the posterior around a chain of peaks is nearly a unit Gaussian.
misfit       How far from Gaussian the posterior is in one direction of a chart.
patch        The part of a stretch that one run of nautilus samples, in one chart.
"""
