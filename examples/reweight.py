"""Reweight samples of a finished fit with the real theory, through plain Cobaya.

    python examples/reweight.py chains/mine [--samples 150] [--input other.yaml]

With the fit's own input this tests the surrogate. Another input with the same parameters, such as one with
other coefficients, shows how far that change moves each mode.
"""

import argparse
import json
from pathlib import Path

import cobaya
import getdist
import numpy as np
from scipy.linalg import lstsq


def errors_of_chi2(model, chain, rows):
    """The real theory's, minus the chain's."""
    names = model.parameterization.sampled_params()
    real = [model.logposterior({name: chain[name][row] for name in names}).logpost for row in rows]
    return -2 * (np.array(real) + chain.loglikes[rows])


def reweighted(points, weights, errors):
    """Each column's mean, and the logarithm of the evidence."""
    factors = weights * np.exp((errors.min() - errors) / 2)
    return np.r_[factors @ points / factors.sum(), np.log(factors.sum()) - errors.min() / 2]


def shifts(points, weights, terms, rows, errors):
    """The errors' trend reweights the whole mode, and the samples add what it misses, with far less noise."""
    trend, even = terms @ lstsq(terms[rows], errors)[0], np.ones(len(rows))
    whole = reweighted(points, weights, trend) - reweighted(points, weights, 0 * trend)
    return whole + reweighted(points[rows], even, errors) - reweighted(points[rows], even, trend[rows])


def report(model, chain, strength, weights, rows, random):
    names, errors = list(model.parameterization.sampled_params()), errors_of_chi2(model, chain, rows)
    points = np.column_stack([chain[name] for name in names])
    scaled = (points - points[rows].mean(axis=0)) / points[rows].std(axis=0)
    terms = np.column_stack([np.ones(len(points)), scaled, scaled[:, names.index(strength)] ** 2])
    resampled = random.integers(len(rows), size=(500, len(rows)))
    moves = shifts(points, weights, terms, rows, errors)
    noise = np.std([shifts(points, weights, terms, rows[each], errors[each]) for each in resampled], axis=0)
    print(f"  chi2 differs by {np.sqrt(np.mean(errors**2)):.3f} (rms), and {abs(errors).max():.3f} at most")
    print(f"  ln evidence moves by {moves[-1]:+.3f} +- {noise[-1]:.3f}")
    for name, move, error, std in zip(names, moves, noise, points[rows].std(axis=0), strict=False):
        print(f"  {name} moves by {move:+.2g} +- {error:.1g}, or {move / std:+.3f} sigma")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("prefix", help="of the fit's files")
    parser.add_argument("--samples", type=int, default=150, help="in each mode")
    parser.add_argument("--input", help="a Cobaya file (default: the fit's own)")
    options = parser.parse_args()
    if options.samples < 50:
        parser.error("the trend needs 50 samples at least")

    summary = json.loads(Path(f"{options.prefix}.summary.json").read_text())
    chain = getdist.loadMCSamples(str(Path(options.prefix).absolute()), no_cache=True)
    model = cobaya.get_model(options.input or f"{options.prefix}.input.yaml", debug=30, stop_at_error=True)
    random, strength = np.random.default_rng(0), summary["strength"]
    for mode in summary["modes"]:
        low, high = mode["range"]
        weights = chain.weights * (chain[strength] >= low) * (chain[strength] <= high)
        print(f"{strength} from {low:.3g} to {high:.3g}:")
        rows = random.choice(len(weights), options.samples, p=weights / weights.sum())
        report(model, chain, strength, weights, rows, random)


if __name__ == "__main__":
    main()
