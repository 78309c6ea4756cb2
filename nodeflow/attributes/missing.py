"""The objects by which Python, NumPy and pandas say that there is no value."""

from typing import Any

import numpy as np

_MARKERS = ("NoneType", "NAType", "MaskedConstant")  # by name, so that pandas need not be imported


def is_missing(value: Any) -> bool:
    """None, pandas' NA, a masked element, or what differs from itself, as NaN and NaT do."""
    if type(value).__name__ in _MARKERS:
        return True
    differs = value != value
    return isinstance(differs, bool | np.bool_) and bool(differs)  # an array answers with an array
