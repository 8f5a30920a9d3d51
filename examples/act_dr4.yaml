# Samples log10 G_eff on ACT DR4, with CAMB:  cobaya-run examples/act_dr4.yaml
# Needs `pip install ".[analysis]"` and `nukernel install camb`.
# The data are the ACT Collaboration's (Choi et al., arXiv:2007.07289; Aiola et al., arXiv:2007.07288).

theory:
  nukernel.cobaya.CAMB:
    coefficients: exact
    extra_args:
      num_massive_neutrinos: 3
      lens_potential_accuracy: 1
      lAccuracyBoost: 2
      Accuracy.TimeSwitchBoost: 3

likelihood:
  act_dr4:
    class: candl.interface.CandlCobayaLikelihood
    data_set_file: candl.data.ACT_DR4_TTTEEE
    clear_internal_priors: true  # the one on tau is below
    feedback: false

params:
  log10_G_eff:
    prior: {min: -5.5, max: 0}
    ref: {dist: norm, loc: -1.3, scale: 0.05}
    proposal: 0.1
    latex: \log_{10}(G_\mathrm{eff}\,\mathrm{MeV}^2)
  mnu: 0.06
  nnu: 3.044
  ombh2:
    prior: {min: 0.017, max: 0.027}
    ref: {dist: norm, loc: 0.0215, scale: 0.0001}
    proposal: 0.0002
    latex: \Omega_\mathrm{b} h^2
  omch2:
    prior: {min: 0.09, max: 0.15}
    ref: {dist: norm, loc: 0.12, scale: 0.001}
    proposal: 0.002
    latex: \Omega_\mathrm{c} h^2
  cosmomc_theta:
    prior: {min: 0.0103, max: 0.0106}
    ref: {dist: norm, loc: 0.01048, scale: 0.000003}
    proposal: 0.000005
    latex: \theta_\mathrm{MC}
  logA:
    prior: {min: 2.6, max: 3.5}
    ref: {dist: norm, loc: 2.972, scale: 0.005}
    proposal: 0.01
    drop: true
    latex: \ln(10^{10} A_\mathrm{s})
  As:
    value: "lambda logA: 1e-10 * np.exp(logA)"
  ns:
    prior: {min: 0.85, max: 1.1}
    ref: {dist: norm, loc: 0.957, scale: 0.003}
    proposal: 0.008
    latex: n_\mathrm{s}
  tau:
    prior: {dist: norm, loc: 0.065, scale: 0.015}
    ref: {dist: norm, loc: 0.06, scale: 0.003}
    proposal: 0.008
    latex: \tau
  yp:
    prior: {min: 0.9, max: 1.1}
    ref: {dist: norm, loc: 1, scale: 0.001}
    proposal: 0.003
    latex: y_\mathrm{p}
  H0:
    latex: H_0

sampler:
  # The posterior has two modes, and one chain seldom crosses between them: see docs/tutorial.md.
  mcmc:
    Rminus1_stop: 0.02

output: chains/act_dr4
