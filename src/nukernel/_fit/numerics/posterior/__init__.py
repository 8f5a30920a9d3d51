"""Samples and evidences on the surrogate, from nautilus (Lange 2023, arXiv:2306.16923).

The ridges of the profile split the strength's prior into basins (basins.py), and each is sampled by itself
(sampler.py). A whitening (whitening.py) makes the posterior around a chain of peaks as nearly a unit Gaussian
as their curvature can. If many parameters enter linearly, it also follows their curve (straightening.py).
Slopes show in which directions the posterior is still no Gaussian (subspace.py). Far draws show any wide
component (tails.py). nautilus explores those directions and the level (nested.py), until its box holds all of
the mass (region.py). The samples then say where the modes really are (modes.py).
"""
