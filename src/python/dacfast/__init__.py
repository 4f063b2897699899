"""Filter, smooth, forecast and fit state-space models with many components."""
from ._api import Filter, filter, fit, forecast, simulate, smooth
from ._job import DacFastError, DacFastWarning, InputError
from ._results import Fit, Forecast, Result, Simulation

__all__ = [
    "DacFastError", "DacFastWarning", "Filter", "Fit", "Forecast", "InputError", "Result", "Simulation",
    "filter", "fit", "forecast", "simulate", "smooth",
]
