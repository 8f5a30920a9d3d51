"""Importing this gives the private build of CAMB, under a name that cannot shadow the user's own `camb`.

It is a real module name so that other processes can unpickle the build's objects.
"""

import importlib.util
import sys

from ._boltzmann.camb import stamp

_folder = stamp.location()
_spec = importlib.util.spec_from_file_location(__name__, _folder / "__init__.py")
if not _folder.is_dir() or _spec is None or _spec.loader is None:
    raise ImportError(
        f"CAMB with the collision term is not built in {_folder.parent}; run 'nukernel install camb'"
    )
if not (_cause := stamp.damage()):
    sys.modules[__name__] = importlib.util.module_from_spec(_spec)
    try:
        _spec.loader.exec_module(sys.modules[__name__])
    except (OSError, SystemExit) as error:  # such as a library for another node's C library
        _cause = " ".join(str(error).split())
if _cause:
    raise ImportError(
        f"the build of CAMB in {_folder} is damaged or was made for another system ({_cause}); "
        "run 'nukernel install camb' on this one to repair it"
    )
