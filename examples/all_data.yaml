# Self-interacting neutrinos on the CMB, the BAO, supernovae and the Lyman-alpha forest.
#   cobaya-install examples/all_data.yaml -p packages
#   nukernel fit examples/all_data.yaml -o chains/all
#   nukernel fit examples/all_data.yaml --without forest --runs chains/all.runs -o chains/no_forest

theory:
  nukernel.cobaya.CAMB:
    extra_args:
      num_massive_neutrinos: 1
      lens_potential_accuracy: 1

likelihood:
  # The Planck Collaboration's (arXiv:1907.12875 and 1807.06210)
  planck_2018_highl_plik.TTTEEE_lite_native:
  planck_2018_lowl.EE:
  planck_2018_lensing.native:
  bao.desi_dr2:  # the DESI Collaboration's (arXiv:2503.14738)
  sn.union3:  # Rubin et al. (arXiv:2311.12098)
  forest:
    class: nukernel.cobaya.Forest
    data: desi-dr1  # Chaves-Montero et al. (arXiv:2601.21432); or eboss

params:
  log10_G_eff:
    prior: {min: -8, max: 0}  # the forest feels far weaker couplings than the CMB does
    ref: {dist: norm, loc: -7, scale: 0.3}
    proposal: 0.3
    latex: \log_{10}(G_\mathrm{eff}\,\mathrm{MeV}^2)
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
    prior: {min: 0.01, max: 0.12}
    ref: {dist: norm, loc: 0.055, scale: 0.003}
    proposal: 0.004
    latex: \tau
  H0:
    latex: H_0
  sigma8:
    latex: \sigma_8
