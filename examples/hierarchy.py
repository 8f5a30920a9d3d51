"""Evolve one Fourier mode of the neutrino hierarchy with the full collision operator and with α_ℓ.

The metric is left out, and the opacity falls as in the radiation era, so the mode starts as a sound
wave and ends up streaming freely. Time is in units of 1/k.

    python examples/hierarchy.py [hierarchy.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy import sparse
from scipy.integrate import solve_ivp

import nukernel

ELL_MAX, SIZE = 17, 8
DECOUPLING = 25.0  # the time at which the opacity equals k
TIMES = np.linspace(1, 40, 600)


def evolve(operators, ansatz):
    """F_0 and F_2, given a collision matrix for each ℓ and the state's direction for Ψ ∝ q."""
    ell, identity = np.arange(ELL_MAX + 1), sparse.identity(len(ansatz))
    ladder = sparse.diags([(ell / (2 * ell + 1))[1:], (-(ell + 1) / (2 * ell + 1))[:-1]], [-1, 1]).tolil()
    ladder[-1, -2] = 1  # with `outflow`, this is Ma and Bertschinger's closure
    streaming = sparse.kron(ladder, identity)
    outflow = sparse.kron(sparse.diags((ELL_MAX + 1.0) * (ell == ELL_MAX)), identity)
    collisions = sparse.block_diag(operators)

    def jacobian(time, _):
        return (streaming - outflow / time - (DECOUPLING / time) ** 4 * collisions).toarray()

    solution = solve_ivp(
        lambda time, state: jacobian(time, state) @ state,
        TIMES[[0, -1]],
        np.kron(ell == 0, ansatz),
        method="BDF",
        jac=jacobian,
        t_eval=TIMES,
        rtol=1e-7,
        atol=1e-10,
    )
    return (ansatz @ solution.y.reshape(ELL_MAX + 1, len(ansatz), -1))[[0, 2]]


q = nukernel.momentum_grid(SIZE)
full = evolve(
    [nukernel.collision_matrix(ell, SIZE) for ell in range(ELL_MAX + 1)],
    nukernel.to_laguerre(q / np.sqrt(24), q, SIZE),
)
averaged = evolve([[[alpha]] for alpha in nukernel.alpha(range(ELL_MAX + 1))], np.ones(1))

figure = Figure(figsize=(7, 5.5), layout="constrained")
top, bottom = figure.subplots(2, sharex=True)
for name, with_matrix, with_alpha in zip(("$F_0$", "$F_2$"), full, averaged, strict=True):
    top.plot(TIMES, with_matrix, label=f"{name}, full operator")
    top.plot(TIMES, with_alpha, "k--", linewidth=0.8)
    bottom.plot(TIMES, with_matrix - with_alpha, label=name)
top.set(title=r"dashed: with $\alpha_\ell$", ylabel="amplitude")
bottom.set(xlabel=r"$k\tau$", ylabel=r"full operator $-$ $\alpha_\ell$")
top.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "hierarchy.png", dpi=150)
print(f"largest difference in F_0: {np.abs(full - averaged)[0].max():.4f}")
