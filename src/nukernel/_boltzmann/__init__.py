"""Spectra and exports, with a folder for each Boltzmann code. Only that folder knows the code's names.

It may import _collision and what lies below it. The codes themselves load on use.
"""
