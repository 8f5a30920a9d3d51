# These come on top of the options of Cobaya's classy (cobaya-doc classy).
# Parameters: log10_G_eff or G_eff, N_free_streaming, and N_eff as the total number of species.

# exact, fermi-dirac, oldengott, light, or a list of alpha_2, alpha_3, ...
coefficients: exact
# The last multipole of the neutrino hierarchy
ell_max: 17
# CLASS++ has no version that Cobaya could compare with mainline's
ignore_obsolete: true

# In place of the contact interaction:
# model: power-law    # its parameters are log10_z_int or z_int, and n_int; coefficients defaults to [1]
