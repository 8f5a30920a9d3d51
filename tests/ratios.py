"""Comparisons of two sets of spectra."""

import numpy as np


def ratio(spectra, baseline, name):
    return spectra[name][2:] / baseline[name][2:]


def largest_difference(spectra, baseline, *names):
    return max(np.abs(ratio(spectra, baseline, name) - 1).max() for name in names)
