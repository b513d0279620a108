"""Every model, by its name in `--model`. A model's module loads when it is first asked for."""

import importlib
from typing import TYPE_CHECKING

from relocator.base.errors import InputError

if TYPE_CHECKING:
    from relocator.models.problem import Model

# name: (module in this package, its `Model`)
MODELS = {
    "median": ("median.p_median", "MEDIAN"),
    "center": ("center", "CENTER"),
    "backup": ("median.backup", "BACKUP"),
    "set-cover": ("covering.set_cover", "SET_COVER"),
    "max-cover": ("covering.max_cover", "MAX_COVER"),
    "double-standard": ("covering.double_standard", "DOUBLE_STANDARD"),
    "expected": ("covering.expected", "EXPECTED"),
    "simulated": ("simulated", "SIMULATED"),
}


def find_model(name: str) -> "Model":
    if name not in MODELS:
        raise InputError(f"there is no model {name!r}; choose from {', '.join(MODELS)}")
    module, attribute = MODELS[name]
    model: Model = getattr(importlib.import_module(f"relocator.models.{module}"), attribute)
    return model
