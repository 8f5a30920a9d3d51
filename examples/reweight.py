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


def errors_of_chi2(model, chain, rows):
    """The real theory's, minus the chain's."""
    names = model.parameterization.sampled_params()
    real = [model.logposterior({name: chain[name][row] for name in names}).logpost for row in rows]
    return -2 * (np.array(real) + chain.loglikes[rows])


def shifts(points, errors):
    """Of each column's mean."""
    return np.average(points, axis=0, weights=np.exp((errors.min() - errors) / 2)) - points.mean(axis=0)


def report(model, chain, rows, random):
    names, errors = list(model.parameterization.sampled_params()), errors_of_chi2(model, chain, rows)
    points = np.column_stack([chain[name][rows] for name in names])
    resampled = random.integers(len(rows), size=(500, len(rows)))
    noise = np.std([shifts(points[each], errors[each]) for each in resampled], axis=0)
    print(f"  chi2 differs by {np.sqrt(np.mean(errors**2)):.3f} (rms), and {abs(errors).max():.3f} at most")
    print(f"  ln evidence moves by {np.log(np.mean(np.exp(-errors / 2))):+.3f}")
    for name, shift, error, std in zip(names, shifts(points, errors), noise, points.std(axis=0), strict=True):
        print(f"  {name} moves by {shift:+.2g} +- {error:.1g}, or {shift / std:+.3f} sigma")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("prefix", help="of the fit's files")
    parser.add_argument("--samples", type=int, default=150, help="in each mode")
    parser.add_argument("--input", help="a Cobaya file (default: the fit's own)")
    options = parser.parse_args()

    summary = json.loads(Path(f"{options.prefix}.summary.json").read_text())
    chain = getdist.loadMCSamples(str(Path(options.prefix).absolute()), no_cache=True)
    model = cobaya.get_model(options.input or f"{options.prefix}.input.yaml", debug=30, stop_at_error=True)
    random, strength = np.random.default_rng(0), summary["strength"]
    for mode in summary["modes"]:
        low, high = mode["range"]
        weights = chain.weights * (chain[strength] >= low) * (chain[strength] <= high)
        print(f"{strength} from {low:.3g} to {high:.3g}:")
        report(model, chain, random.choice(len(weights), options.samples, p=weights / weights.sum()), random)


if __name__ == "__main__":
    main()
