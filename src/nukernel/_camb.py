"""Importing this gives the private build of CAMB, under a name that cannot shadow the user's own `camb`.

It is a real module name so that other processes can unpickle the build's objects.
"""

import importlib.util
import sys

from ._boltzmann.camb.build import location

_folder = location()
_spec = importlib.util.spec_from_file_location(__name__, _folder / "__init__.py")
if not _folder.is_dir() or _spec is None or _spec.loader is None:
    raise ImportError(
        f"CAMB with the collision term is not built in {_folder.parent}; run 'nukernel install camb'"
    )
sys.modules[__name__] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(sys.modules[__name__])
