"""Import every package that cpsych requires."""

import importlib
import re
from importlib import metadata


def key(requirement: str) -> str:
    return re.sub(r"[-_.]", "", re.split(r"[^\w.-]", requirement)[0]).lower()


required = {key(each) for each in metadata.requires("cpsych") or [] if "extra ==" not in each}
for module, distributions in metadata.packages_distributions().items():
    if module.isidentifier() and not module.startswith("_") and required & set(map(key, distributions)):
        importlib.import_module(module)
