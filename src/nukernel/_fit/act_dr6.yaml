# Self-interacting neutrinos on the TT, TE and EE spectra of ACT DR6. This is an ordinary Cobaya file:
#   nukernel fit FILE
# The data are the ACT Collaboration's (Naess et al., arXiv:2503.14451; Louis et al., arXiv:2503.14452;
# Calabrese et al., arXiv:2503.14454), as candl ships them (Balkenhol et al., arXiv:2401.13433).

theory:
  nukernel.cobaya.CAMB:
    coefficients: exact
    extra_args:
      num_massive_neutrinos: 1
      lens_potential_accuracy: 4

likelihood:
  act_dr6:
    class: candl.interface.CandlCobayaLikelihood
    data_set_file: candl.data.ACT_DR6_TTTEEE
    clear_internal_priors: true  # so the priors on tau and A_act must stand below
    feedback: false

params:
  log10_G_eff:
    prior: {min: -5.5, max: 0}
    ref: {dist: norm, loc: -4, scale: 0.3}
    proposal: 0.3
    latex: \log_{10}(G_\mathrm{eff}\,\mathrm{MeV}^2)
  mnu: 0.06
  nnu: 3.044
  ombh2:
    prior: {min: 0.017, max: 0.027}
    ref: {dist: norm, loc: 0.0225, scale: 0.0001}
    proposal: 0.0001
    latex: \Omega_\mathrm{b} h^2
  omch2:
    prior: {min: 0.09, max: 0.15}
    ref: {dist: norm, loc: 0.122, scale: 0.001}
    proposal: 0.001
    latex: \Omega_\mathrm{c} h^2
  theta_MC_100:
    prior: {min: 1.03, max: 1.06}
    ref: {dist: norm, loc: 1.0408, scale: 0.0002}
    proposal: 0.0002
    drop: true
    latex: 100\,\theta_\mathrm{MC}
  cosmomc_theta:
    value: "lambda theta_MC_100: theta_MC_100 / 100"
    derived: false
  logA:
    prior: {min: 2.6, max: 3.5}
    ref: {dist: norm, loc: 3.05, scale: 0.005}
    proposal: 0.005
    drop: true
    latex: \ln(10^{10} A_\mathrm{s})
  As:
    value: "lambda logA: 1e-10 * np.exp(logA)"
    derived: false
  ns:
    prior: {min: 0.85, max: 1.1}
    ref: {dist: norm, loc: 0.965, scale: 0.003}
    proposal: 0.004
    latex: n_\mathrm{s}
  tau:
    prior: {dist: norm, loc: 0.0566, scale: 0.0058}
    ref: {dist: norm, loc: 0.0566, scale: 0.003}
    proposal: 0.004
    latex: \tau
  A_act:
    prior: {dist: norm, loc: 1, scale: 0.003}
    ref: {dist: norm, loc: 1, scale: 0.001}
    proposal: 0.002
    latex: A_\mathrm{ACT}
  P_act:
    prior: {min: 0.9, max: 1.1}
    ref: {dist: norm, loc: 1, scale: 0.001}
    proposal: 0.002
    latex: P_\mathrm{ACT}
  H0:
    latex: H_0
  sigma8:
    latex: \sigma_8

# For cobaya-run only. One chain seldom crosses from one mode to another.
sampler:
  mcmc:
    Rminus1_stop: 0.02
