"""What the early universe leaves in CAMB's parameters: the helium, and the massive neutrinos' density."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._collision.population.nucleosynthesis import Ratios
from ..._collision.rates import T_CMB
from ..models.base import Populated
from . import packing, standard, tables
from .loading import load_camb
from .mass_states import ROUNDING


def abundance_ratios(params: Any, ombh2: float) -> Ratios:
    if not packing.has_a_background(params.nukernel_data):
        return Ratios()
    model, streaming = packing.unpack(params.nukernel_data)
    assert isinstance(model, Populated)
    surroundings, _ = tables.surroundings_of(params, streaming)
    if surroundings.N_eff < ROUNDING:
        return Ratios()
    return model._abundance_ratios(surroundings, ombh2 * (T_CMB / params.TCMB) ** 3)


def apply(params: Any) -> None:
    """Sets them for the model that the parameters now have."""
    record = standard.restore(params)
    if packing.has_a_background(params.nukernel_data):
        if record.YHe_left != standard.OWN:
            bbn, ratio = load_camb().bbn, abundance_ratios(params, params.ombh2).Y_p
            if ratio != 1:
                params.YHe = bbn.ypBBN_to_yhe(ratio * bbn.yhe_to_ypBBN(record.YHe))
            record = record._replace(YHe_left=params.YHe)
        if record.omnuh2_left > 0:
            numbers = tables.tables_for(params, *packing.unpack(params.nukernel_data)).numbers
            shares = np.multiply(record.fractions, numbers[1:])
            params.omnuh2, params.nu_mass_fractions = (
                record.omnuh2 * shares.sum(),
                list(shares / shares.sum()),
            )
            record = record._replace(omnuh2_left=params.omnuh2)
    standard.write(params, record)


def record(params: Any, has_own_helium: bool, has_masses: bool) -> None:
    """Our build's set_cosmology calls this, before it solves for an acoustic scale."""
    standard.write(params, standard.as_it_stands(params, has_own_helium, not has_masses))
    apply(params)
