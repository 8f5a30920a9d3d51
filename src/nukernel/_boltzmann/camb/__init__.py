"""CAMB with the collision term: our Fortran, the private build that it goes into, and the runs.

It may import what _boltzmann may, and no other code's folder.
"""
