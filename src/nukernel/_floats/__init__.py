"""Floating point: correctly rounded values, the expansion behind them, and the literature's fits.

It may import _exact, _support and the compiled _series.
"""
