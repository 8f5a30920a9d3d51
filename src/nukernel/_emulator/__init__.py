"""What makes an emulator of a Boltzmann code from its runs. It knows nothing of likelihoods or of sampling.

A run's results are its *products* (products.py), which layout.py turns into one vector. regression.py
predicts those with Gaussian processes (process.py and kernels.py), in the coordinates of frame.py. stored.py
is the file that a fit leaves, and theory.py serves it to Cobaya, with trust.py to say where it may.

It may import _support. Only theory.py and trust.py import Cobaya.
"""
