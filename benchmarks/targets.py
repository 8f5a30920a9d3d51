"""Every speed target. A case and its baseline are timed in turns, and their median ratio is judged."""

YARDSTICK = "one GMP product"
DEFAULT = "closed form, 2 threads"
LOOP = "paper's loop on gmpy2 (our rendering)"
EARLIER = "394bf43"  # the commit that the whole job is measured against
LARGE = (10**6, 10**7)
# (case, its ℓ, the speed-up wanted)
WHOLE_JOB = [
    *(
        (label, ell, 2.3)
        for label in ("save_json", "exact --format json, less its computation")
        for ell in LARGE
    ),
    *(("load_json", ell, 1.9) for ell in LARGE),
    *(("I_exact by the recurrence", ell, 1.5) for ell in (50_000, 10**6)),
    *((label, ell, 1.3) for label in ("I_exact on two threads", "I_exact on one thread") for ell in LARGE),
    ("table --format csv", 10**6, 3),
]

ACT_FIT, PLANCK_FIT = "fit, ACT DR6", "fit, Planck"
FREE_FIT = "fit, Planck and DESI, N_eff and mass free"
FOREST_FIT, SHARED_FIT = "fit, Planck and the forest", "fit, Planck from the same runs"
SPT_FIT, SPT_ON_ONE = "fit, SPT-3G 2018", "fit, SPT-3G 2018 on one core"

# (ℓ, case, baseline, bound): the case is at least this many times faster than the baseline
SPEED_UPS = [
    (50_000, DEFAULT, LOOP, 50_000),
    (50_000, "recurrence", LOOP, 500),
    (10**6, DEFAULT, "closed form on gmpy2", 60),
    *((ell, "I_exact", "typed into gmpy2", 2) for ell in (10, 100)),
    (2, "kernel_moment, scalar", "kernel_moment, array path", 10),
    *((2, f"collision_matrix, size {size}", f"plain matrix, size {size}", 10) for size in (8, 32)),
    (2, "alpha_hydrodynamic", "plain hydrodynamic", 20),
    (2500, "CAMB", "CLASS", 1),
    (0, SPT_FIT, SPT_ON_ONE, 1.7),
    (10**4, "range", "separate calls", 5),
    (10**6, "I_float, array", "fit, array", 2),
    (10**6, "alpha, array", "fit, array", 2),
    (1000, "I_float, scalar", "fit, scalar", 1),
    (1000, "alpha, scalar", "fit, scalar", 1),
    (17, "kernel_table", "scipy.integrate.quad", 1000),
    (17, "kernel_table", "Gauss-Legendre, 64 points", 10),
    *((ell, label, f"{label}, at {EARLIER}", bound) for label, ell, bound in WHOLE_JOB),
]
# The case takes at most this many times as long as the baseline
SLOWDOWNS = [
    (50_000, DEFAULT, YARDSTICK, 2.5),
    *((ell, DEFAULT, YARDSTICK, 2) for ell in (10**6, 10**7)),
    *((ell, "recurrence", YARDSTICK, 80) for ell in (50_000, 10**6)),
    *((2500, f"CAMB{mass}", f"stock CAMB{mass}", 1.5) for mass in ("", ", massive")),
    *((2500, f"CAMB, full operator{mass}", f"CAMB{mass}", 2) for mass in ("", ", massive")),
    *((2500, label, "stock CAMB", 2) for label in ("CAMB, log10_G_eff = 3", "CAMB, n = 1")),
    (2500, "decay_damping, 50 by 200", "stock CAMB", 1),
    (2, "import nukernel, alpha(2)", "import numpy, gmpy2", 1.5),
]
PAIRS = {frozenset([(label, ell), (baseline, ell)]) for ell, label, baseline, _ in (*SPEED_UPS, *SLOWDOWNS)}

# (case, ℓ, what, its figure from the case's details, relation, bound)
FIGURES = [
    (
        DEFAULT,
        10**8,
        "peak memory over the result's size",
        lambda c: c["peak_bytes"] / c["result_bytes"],
        "<=",
        15,
    ),
    *(
        (f"Ctrl-C, {method}", 10**7, "seconds", lambda c: c["seconds"], "<=", 1)
        for method in ("closed_form", "recurrence")
    ),
    ("alpha_fermi_dirac, first call", 50, "seconds", lambda c: c["seconds"], "<=", 1),
    ("200 spectra", 300, "MiB of growth", lambda c: c["growth_mib"], "<=", 5),
    (ACT_FIT, 0, "theory runs", lambda c: c["theory_runs"], "<=", 133),
    (
        ACT_FIT,
        0,
        "share of time outside the theory",
        lambda c: 1 - c["theory_seconds"] / c["seconds"],
        "<=",
        0.25,
    ),
    *((label, 0, "theory runs", lambda c: c["theory_runs"], "<=", 300) for label in (FOREST_FIT, SPT_FIT)),
    (SHARED_FIT, 0, "new theory runs", lambda c: c["new_theory_runs"], "<=", 70),
    (SPT_FIT, 0, "likelihood calls", lambda c: c["likelihood_calls"], "<=", 150_000),
    (FREE_FIT, 0, "theory runs", lambda c: c["theory_runs"], "<=", 600),
    (ACT_FIT, 0, "time in its own theory runs", lambda c: c["seconds"] / c["run_seconds"], "<=", 450),
    *(
        (label, 0, "mcmc's theory runs over ours", lambda c: c["mcmc_runs"] / c["theory_runs"], ">=", 50)
        for label in (ACT_FIT, PLANCK_FIT)
    ),
    *(
        (label, 0, "GB in one process", lambda c: c["peak_gb"], "<=", 2)
        for label in (ACT_FIT, FREE_FIT, FOREST_FIT, SPT_FIT)
    ),
]
