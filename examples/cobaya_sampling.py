"""Sample log10 G_eff with Cobaya and CLASS. Needs cobaya, and classy or classy-community.

As it stands it evaluates one point of a toy likelihood. For a real run, put your likelihoods and
cosmological parameters in INFO, and replace the sampler with {"mcmc": None}. All but the toy likelihood
can be written in a YAML file instead.
"""

import cobaya


def peak_likelihood(_self=None):
    """A made-up measurement of the third acoustic peak, in μK²."""
    peak = _self.provider.get_Cl(ell_factor=True)["tt"][810]
    return -0.5 * ((peak - 2550) / 50) ** 2, {"peak": peak}


INFO = {
    "theory": {"nukernel.cobaya.CLASS": {"extra_args": {"non_linear": None}}},
    "likelihood": {
        "peak": {"external": peak_likelihood, "requires": {"Cl": {"tt": 1000}}, "output_params": ["peak"]}
    },
    "params": {
        "log10_G_eff": {"prior": {"min": -5, "max": 0}, "ref": -1.5, "proposal": 0.1},
        "N_eff": {"prior": {"min": 2, "max": 4}, "ref": 3.044, "proposal": 0.1},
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
