"""Mainline CLASS and CLASS++, unpatched, with the neutrinos as their interacting dark radiation.

It may import what _boltzmann may, and no other code's folder.
"""
