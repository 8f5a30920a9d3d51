"""Draws the figures, with matplotlib loaded on use.

It may import _boltzmann and what lies below it.
"""
