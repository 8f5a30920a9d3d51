# Self-interacting neutrinos on SPT-3G's TT, TE and EE spectra of 2018, which need no download.
# They are the SPT-3G Collaboration's (Balkenhol et al., arXiv:2212.05642), as candl ships them.

theory:
  nukernel.cobaya.CAMB:
    extra_args:
      num_massive_neutrinos: 1
      lens_potential_accuracy: 1

likelihood:
  spt:
    class: candl.interface.CandlCobayaLikelihood
    data_set_file: candl.data.SPT3G_2018_TTTEEE
    clear_internal_priors: false  # so the likelihood holds the priors on tau and on the foregrounds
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
    ref: {dist: norm, loc: 0.117, scale: 0.001}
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
    prior: {min: 0.8, max: 1.15}
    ref: {dist: norm, loc: 0.965, scale: 0.003}
    proposal: 0.004
    latex: n_\mathrm{s}
  tau:
    prior: {min: 0.01, max: 0.12}
    ref: {dist: norm, loc: 0.0566, scale: 0.003}
    proposal: 0.004
    latex: \tau
  H0:
    latex: H_0
  sigma8:
    latex: \sigma_8
  # Foregrounds and calibration
  EE_Poisson_90x90: {prior: [0.0, 0.11331], ref: 0.040469, proposal: 0.0061}
  EE_Poisson_90x150: {prior: [0.0, 0.050532], ref: 0.018048, proposal: 0.0027}
  EE_Poisson_90x220: {prior: [0.0, 0.044015], ref: 0.015719, proposal: 0.0024}
  EE_Poisson_150x150: {prior: [0.0, 0.032183], ref: 0.011495, proposal: 0.0017}
  EE_Poisson_150x220: {prior: [0.0, 0.053096], ref: 0.018962, proposal: 0.0028}
  EE_Poisson_220x220: {prior: [0.0, 0.13316], ref: 0.047557, proposal: 0.0071}
  TT_Poisson_90x90: {prior: [0.0, 107.97], ref: 51.3204, proposal: 4.7}
  TT_Poisson_90x150: {prior: [0.0, 64.97], ref: 22.4417, proposal: 3.5}
  TT_Poisson_90x220: {prior: [0.0, 56.241], ref: 20.7004, proposal: 3.0}
  TT_Poisson_150x150: {prior: [0.0, 40.137], ref: 15.3455, proposal: 2.1}
  TT_Poisson_150x220: {prior: [3.2023, 53.512], ref: 28.3573, proposal: 2.1}
  TT_Poisson_220x220: {prior: [0.0, 165.15], ref: 75.9719, proposal: 7.4}
  TT_CIBClustering_Amp: {prior: [0.0, 14.239], ref: 3.2263, proposal: 0.92}
  TT_CIBClustering_Beta: {prior: [-0.0242, 4.5526], ref: 2.2642, proposal: 0.19}
  EE_PolGalDust_Amp: {prior: [0.0, 0.182], ref: 0.05, proposal: 0.011}
  EE_PolGalDust_Alpha: {prior: [-2.66, -2.18], ref: -2.42, proposal: 0.02}
  EE_PolGalDust_Beta: {prior: [1.27, 1.75], ref: 1.51, proposal: 0.02}
  TE_PolGalDust_Amp: {prior: [0.0, 0.426], ref: 0.12, proposal: 0.025}
  TE_PolGalDust_Alpha: {prior: [-2.66, -2.18], ref: -2.42, proposal: 0.02}
  TE_PolGalDust_Beta: {prior: [1.27, 1.75], ref: 1.51, proposal: 0.02}
  TT_GalCirrus_Amp: {prior: [0.0, 4.76], ref: 1.88, proposal: 0.24}
  TT_GalCirrus_Alpha: {prior: [-2.83, -2.23], ref: -2.53, proposal: 0.025}
  TT_GalCirrus_Beta: {prior: [1.36, 1.6], ref: 1.48, proposal: 0.01}
  TT_tSZ_Amp: {prior: [0.0, 17.486], ref: 3.2279, proposal: 1.2}
  TT_kSZ_Amp: {prior: [0.0, 31.593], ref: 3.7287, proposal: 2.3}
  Kappa: {prior: [-0.0027, 0.0027], ref: 0.0, proposal: 0.00022}
  TT_tSZ_CIB_Corr_Amp: {prior: [-1.8251, 2.1853], ref: 0.1801, proposal: 0.17}
  Tcal90: {prior: [0.96658, 1.0334], ref: 1.0, proposal: 0.0028}
  Tcal150: {prior: [0.96634, 1.0337], ref: 1.0, proposal: 0.0028}
  Tcal220: {prior: [0.95519, 1.0448], ref: 1.0, proposal: 0.0037}
  Ecal90: {prior: [0.94768, 1.0523], ref: 1.0, proposal: 0.0044}
  Ecal150: {prior: [0.95096, 1.049], ref: 1.0, proposal: 0.0041}
  Ecal220: {prior: [0.90387, 1.0961], ref: 1.0, proposal: 0.008}
