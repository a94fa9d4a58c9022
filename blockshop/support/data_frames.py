"""Telling a DataFrame without importing pandas, which takes half a second."""

import sys


def is_data_frame(value: object) -> bool:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)
