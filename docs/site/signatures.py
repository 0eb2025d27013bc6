"""A Griffe extension that shows the options which `cpsych.options.takes_options` adds to a function when it is run."""

import inspect
import re
from typing import Any

import griffe

import cpsych


class RunTimeOptions(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        for name in cpsych.__all__ if pkg.name == "cpsych" else ():
            function, entry = getattr(cpsych, name), pkg[name].final_target
            if hasattr(function, "__signature__"):
                written = {each.name: each for each in entry.parameters}
                real = inspect.signature(function).parameters.values()
                entry.parameters = griffe.Parameters(*(written.get(each.name) or _option(each) for each in real))
                entry.docstring.value = inspect.getdoc(function)


def _option(option: inspect.Parameter) -> griffe.Parameter:
    return griffe.Parameter(
        option.name,
        annotation=re.sub(r"(\w+\.)+", "", inspect.formatannotation(option.annotation)),
        kind=griffe.ParameterKind.keyword_only,
        default=getattr(option.default, "__name__", repr(option.default)),
    )
