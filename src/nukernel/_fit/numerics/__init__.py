"""A posterior from few runs of an expensive theory. Nothing here knows Cobaya, or any Boltzmann code.

It is given a `Target` (target.py), which is a log-density over a box, and a `Simulator` (simulator.py), which
runs the theory. procedure.py has the steps, and settings.py the tolerances and the budgets.

level     The coordinate of the interaction's strength. It runs from 0 to 1 over the bulk of the prior.
          ΛCDM has no level, which is written as None.
point     The coordinates of all other sampled parameters. The theory's come first, and are called slow.
products  All that a run of the theory gives, as one vector.
logp      The log-posterior without the strength's own prior.
profile   The peaks of logp at many levels, each with its Gaussian shape, and the straight lines between them.
depth     The log-odds against a peak: how far its posterior mass lies below the best.
"""
