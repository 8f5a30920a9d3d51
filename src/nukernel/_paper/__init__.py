"""The paper's terms as plain formulas, a file for each part of the paper. nukernel.paper exports them.

They are the second form of src/recurrence/, so only nukernel.paper and _verify may import them.
They may import _floats, _exact and _support.
"""
