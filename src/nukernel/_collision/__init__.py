"""The momentum-dependent collision operator: the kernel, its moments, the matrix, its bases and the rates.

It may import _floats, _exact, _support and the compiled _moments.
"""
