"""What an exception in the user's model means for the fit."""

from __future__ import annotations

import traceback
from collections.abc import Mapping
from typing import Any

from cobaya import Theory
from cobaya.log import always_stop_exceptions

from ..numerics.simulator import Fault
from . import cobaya_insides as insides
from .inputs import Info

_STOPS_BY_DEFAULT = (
    "The posterior could have weight there. Mend the error, exclude that region with a prior, or set "
    "stop_at_error: false to count it as ruled out"
)
_ALWAYS_STOPS = "Cobaya would stop at this error, and so does the fit"


class ErrorPolicy:
    """Cobaya passes over an error by default. The fit does so only if the input itself says so."""

    def __init__(self, info: Info, model: Any) -> None:
        self._overall = info.get("stop_at_error")
        self._chosen: dict[Any, bool | None] = {}  # None where the user has made no choice
        for block, components in (("theory", model.theory), ("likelihood", model.likelihood)):
            for name in info[block].keys() & components.keys():
                component, options = components[name], info[block][name]
                chosen = options.get("stop_at_error") if isinstance(options, Mapping) else None
                if component.stop_at_error:
                    chosen = True
                elif chosen is None:
                    chosen = self._overall
                self._chosen |= dict.fromkeys([component, *insides.helpers(component)], chosen)

    def choice_for(self, component: Any) -> bool | None:
        """Returns the user's `stop_at_error`, or None if there is none."""
        return self._chosen.get(component, self._overall)

    def why_fatal(self, component: Any) -> str | None:
        """Returns None if an error in this component only excludes its point."""
        chosen = self.choice_for(component)
        if chosen is None:
            return _STOPS_BY_DEFAULT
        return _ALWAYS_STOPS if chosen else None

    def fault(self, error: Exception, where: str) -> Fault:
        owners = (frame.f_locals.get("self") for frame, _ in traceback.walk_tb(error.__traceback__))
        source = next((each for each in owners if isinstance(each, Theory)), None)
        name = "a prior or a parameter's function" if source is None else source.get_name()
        always_stops = source is None or isinstance(error, always_stop_exceptions)
        text = " ".join(f"{name} raised {error!r} at {where}".split())
        return Fault(text, _ALWAYS_STOPS if always_stops else self.why_fatal(source))
