"""Exact I_ℓ and α_ℓ: the calls into both engines, the value types, their rounding and their storage.

It may import _support and the compiled _core.
"""
