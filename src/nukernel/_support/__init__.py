"""What every subject shares: argument checks, arrays, files, memory and optional packages.

It knows no physics, and imports nothing of nukernel but the compiled modules.
"""
