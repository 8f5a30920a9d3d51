"""A posterior from a few hundred theory runs. procedure.py has the steps, and each has a file.

It may import _figures, _boltzmann and what lies below them. Only api.py loads without the extra [analysis].
"""
