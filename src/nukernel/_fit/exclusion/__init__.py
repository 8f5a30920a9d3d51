"""A mediator's excluded masses and couplings, from one fit at each mass."""
