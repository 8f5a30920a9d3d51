# These come on top of the options of Cobaya's camb (cobaya-doc camb).
# Parameters: log10_G_eff or G_eff, and N_free_streaming.

# exact, fermi-dirac, oldengott, light, or a list of alpha_2, alpha_3, ...
coefficients: exact
# ansatz, or full
operator: ansatz
# maxwell-boltzmann, or fermi-dirac
statistics: maxwell-boltzmann
# Functions of momentum in the full operator: 3 by default, and up to 8
basis_size:

# In place of the contact interaction, one of these:
# model: heavy_mediator    # its parameter is log10_G or G, and its options are these:
#   flavours: tau    # e, mu, tau, Lmu-Ltau, a matrix, a count (3), or the couplings of the three mass states
#   kind: scalar    # or complex-scalar, or vector
#   mixing:    # a unitary matrix; by default the measured one
# model: power-law    # its parameters are log10_z_int or z_int, and n_int; coefficients defaults to [1]
# model: mediator    # its parameters are log10_g or g, and log10_m_phi or m_phi in eV; it has the options of
#   heavy_mediator, and derives Delta_N_eff and N_eff_late
# rates: "lambda a, strength: ..."    # conformal damping rates in 1/Mpc, with parameters of your own
