# A scalar of any mass that couples to the tau neutrino, on the Planck Collaboration's TT, TE and EE spectra
# (arXiv:1907.12875) and the measured helium and deuterium.
#   cobaya-install examples/mediator.yaml -p packages
#   nukernel fit examples/mediator.yaml          at the mass below
#   nukernel exclusion examples/mediator.yaml    from 0.3 eV to 1 GeV
# A prior on tau stands in for Planck's low multipoles.

theory:
  nukernel.cobaya.CAMB:
    model: mediator
    flavours: tau
    extra_args:
      num_massive_neutrinos: 1
      lens_potential_accuracy: 1

likelihood:
  planck_2018_highl_plik.TTTEEE_lite_native:
  nukernel.cobaya.Abundances:

params:
  log10_g:
    prior: {min: -15, max: 0}
    latex: \log_{10} g
  m_phi:
    value: 5.0e+6
    latex: m_\phi\ [\mathrm{eV}]
  mnu: 0.06
  nnu: 3.044
  ombh2:
    prior: {min: 0.017, max: 0.027}
    ref: {dist: norm, loc: 0.0224, scale: 0.0001}
    proposal: 0.0001
    latex: \Omega_\mathrm{b} h^2
  omch2:
    prior: {min: 0.09, max: 0.15}
    ref: {dist: norm, loc: 0.12, scale: 0.001}
    proposal: 0.001
    latex: \Omega_\mathrm{c} h^2
  theta_MC_100:
    prior: {min: 1.03, max: 1.06}
    ref: {dist: norm, loc: 1.0409, scale: 0.0002}
    proposal: 0.0002
    drop: true
    latex: 100\,\theta_\mathrm{MC}
  cosmomc_theta:
    value: "lambda theta_MC_100: theta_MC_100 / 100"
    derived: false
  logA:
    prior: {min: 2.6, max: 3.5}
    ref: {dist: norm, loc: 3.04, scale: 0.005}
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
    prior: {dist: norm, loc: 0.0506, scale: 0.0086}
    ref: {dist: norm, loc: 0.0506, scale: 0.003}
    proposal: 0.004
    latex: \tau
  Delta_N_eff:
    latex: \Delta N_\mathrm{eff}
  Y_p:
    latex: Y_\mathrm{p}
  DH:
    latex: \mathrm{D/H}
  H0:
    latex: H_0
  sigma8:
    latex: \sigma_8
