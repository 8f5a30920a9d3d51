"""The baseline of a fit: Cobaya's mcmc, run on the fit's surrogate, where its theory runs can be counted."""

import cobaya
import numpy as np
from threadpoolctl import threadpool_limits

_SAMPLER = {
    "Rminus1_stop": 0.02,
    "Rminus1_cl_stop": np.inf,  # its further test, of the limits, would only add to the count
    "max_tries": np.inf,
    "oversample_power": 0,  # the nuisance parameters are few, so more steps in them would save few runs
    "measure_speeds": False,
    "seed": 0,
}


def _chain(fit):
    """One chain from the input's own `ref` and `proposal`, and its number of theory runs."""
    problem, params = fit.problem, fit.problem.model.parameterization.sampled_params_info()
    slow = [problem.strength, *(problem.names[column] for column in problem.slow)]
    (low, high), calls = problem.strength_at(np.array([0.0, 1.0])), []

    class Theory(cobaya.Theory):
        speed = 0.3

        def get_can_support_params(self):
            return slow

        def calculate(self, state, want_derived=True, **values):
            calls.append(None)
            level = (values[problem.strength] - low) / (high - low)  # the benchmarks' priors are flat
            point = [values.get(name, 0.0) for name in problem.names]
            state["vector"] = fit.surrogate.predict(np.array([level]), np.array([point]))[0]

        def get_vector(self):
            return self.current_state["vector"]

    class Data(cobaya.Likelihood):
        speed = 300

        def get_can_support_params(self):
            return [name for name in problem.names if name not in slow]

        def get_requirements(self):
            return {"vector": None}

        def logp(self, **_):
            values = np.array([self.provider.params[name] for name in problem.sampled])
            return problem.evaluate(values, fit.runs.products(self.provider.get_vector())).loglike

    info = {
        "theory": {"theory": Theory},
        "likelihood": {"data": Data},
        "params": {
            name: {key: each[key] for key in each.keys() & {"prior", "ref", "proposal"}}
            for name, each in params.items()
        },
        "sampler": {"mcmc": _SAMPLER},
        "debug": 40,
        "stop_at_error": True,
    }
    return cobaya.run(info, no_mpi=True)[1].samples(), len(calls)


def compare(fit, modes):
    """Its theory runs, its share of time in each of the summary's modes, and how often it changed mode."""
    with threadpool_limits(1):
        sample, runs = _chain(fit)
    visited = np.digitize(sample[fit.problem.strength], [mode["range"][0] for mode in modes[1:]])
    shares = np.bincount(visited, sample["weight"], len(modes))
    return {
        "mcmc_runs": runs,
        "mcmc_mode_weights": (shares / shares.sum()).tolist(),
        "mcmc_crossings": int(np.count_nonzero(np.diff(visited))),
        "mode_weights": [mode["weight"] for mode in modes],
    }
