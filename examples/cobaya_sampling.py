"""Sample log10 G_eff with Cobaya and CLASS. Needs cobaya, and classy or classy-community.

As it stands it evaluates one point of a toy likelihood. For a real run, put your likelihoods and
cosmological parameters in INFO, and replace the sampler with {"mcmc": None}.
"""

import cobaya

import nukernel

# Only these two CLASS parameters depend on the coupling. Everything else is fixed.
VARYING = ("b_idr", "a_idm_dr")
FIXED = {key: value for key, value in nukernel.class_parameters(-2).items() if key not in VARYING}


def class_input(key):
    return {"value": lambda log10_G_eff: nukernel.class_parameters(log10_G_eff)[key], "derived": False}


def peak_likelihood(_self=None):
    """A made-up measurement of the third acoustic peak, in μK²."""
    peak = _self.provider.get_Cl(ell_factor=True)["tt"][810]
    return -0.5 * ((peak - 2550) / 50) ** 2, {"peak": peak}


INFO = {
    "theory": {"classy": {"path": "global", "ignore_obsolete": True, "extra_args": FIXED}},
    "likelihood": {
        "peak": {"external": peak_likelihood, "requires": {"Cl": {"tt": 1000}}, "output_params": ["peak"]}
    },
    "params": {
        "log10_G_eff": {"prior": {"min": -5, "max": 0}, "ref": -1.5, "proposal": 0.1, "drop": True},
        **{key: class_input(key) for key in VARYING},
        "omega_b": 0.02237,
        "omega_cdm": 0.12,
        "h": 0.6736,
        "A_s": 2.1e-9,
        "n_s": 0.9649,
        "tau_reio": 0.0544,
        "peak": None,
    },
    "sampler": {"evaluate": None},
}

if __name__ == "__main__":
    _, sampler = cobaya.run(INFO)
    print(sampler.products()["sample"][["log10_G_eff", "peak", "chi2"]])
