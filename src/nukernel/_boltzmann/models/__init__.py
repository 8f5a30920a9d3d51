"""The models of the interaction, each one class in one file.

Every file here is loaded, and nothing lists them.
"""

import importlib
import pkgutil

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")
