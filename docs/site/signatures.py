"""A Griffe extension that shows the public names as they are at run time, with the options of `takes_options`."""

import inspect
import re
from typing import Any

import griffe

import cpsych


class RunTimeOptions(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        for name in cpsych.__all__ if pkg.name == "cpsych" else ():
            thing, entry = getattr(cpsych, name), pkg[name].final_target
            if inspect.isfunction(thing):
                real = inspect.signature(thing).parameters.values()
                entry.parameters = griffe.Parameters(*map(_parameter, real))
                entry.docstring.value = inspect.getdoc(thing)


def _parameter(real: inspect.Parameter) -> griffe.Parameter:
    annotation = real.annotation if isinstance(real.annotation, str) else inspect.formatannotation(real.annotation)
    return griffe.Parameter(
        real.name,
        annotation=re.sub(r"(\w+\.)+", "", annotation),
        kind=griffe.ParameterKind[real.kind.name.lower()],
        default=None if real.default is real.empty else getattr(real.default, "__name__", repr(real.default)),
    )
