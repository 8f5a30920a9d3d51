"""A posterior from a few hundred theory runs. procedure.py has the steps, and each folder serves one.

It may import _figures, _boltzmann and what lies below them. Only api.py and comparison.py load without the
extra [analysis].
"""
