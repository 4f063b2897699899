"""What the commands return. A table is a DataFrame if the data was a pandas object, and otherwise an array."""
from dataclasses import dataclass, field
from typing import Any, Optional, Sequence

import numpy as np

from ._job import InputError

MOST_PANELS = 6


@dataclass(repr=False)
class Result:
    """The states at each step: `mean`, `variance`, and `quantiles` by probability."""

    command: str
    mean: Any
    variance: Any
    quantiles: dict[float, Any]
    log_likelihood: float
    names: list[str]
    summary: dict[str, Any]
    draws: Optional[Any] = None
    """Whole paths from `smooth`, as an array by path, step and component."""

    @property
    def filter(self) -> str:
        return str(self.summary["filter"])

    def plot(self, columns: Optional[Sequence[str]] = None) -> Any:
        """Draws some components' means with bands of two deviations, and returns the figure."""
        return _plot(self.mean, self.variance, self.names, columns)

    def __repr__(self) -> str:
        steps, dimension = self.mean.shape
        return (
            f"dacfast {self.command} by {self.filter}: {steps} steps of {dimension} components, "
            f"log-likelihood {self.log_likelihood:.4f}"
        )


@dataclass(repr=False)
class Forecast(Result):
    """The states and the readings at each step ahead."""

    readings_mean: Any = None
    readings_variance: Any = None
    readings_quantiles: dict[float, Any] = field(default_factory=dict)
    reading_names: list[str] = field(default_factory=list)

    def plot(self, columns: Optional[Sequence[str]] = None) -> Any:
        """Draws some readings' means with bands of two deviations, and returns the figure."""
        return _plot(self.readings_mean, self.readings_variance, self.reading_names, columns)


@dataclass(repr=False)
class Fit(Result):
    """Estimates by name, with the smoothed states under them. Pass `set=fit.values` to go on from them."""

    estimates: dict[str, float] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)
    """The estimates, and the values that `set` gave the other parameters."""
    standard_errors: dict[str, float] = field(default_factory=dict)
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    correlations: Any = None
    converged: bool = False
    aic: float = float("nan")

    def __repr__(self) -> str:
        width = max(map(len, self.estimates))
        rows = [
            f"{name:<{width}} {value:>12.5g} {self.standard_errors[name]:>15.3g}"
            for name, value in self.estimates.items()
        ]
        ending = "" if self.converged else ", not converged"
        header = f"{'':<{width}} {'estimate':>12} {'standard error':>15}"
        return "\n".join([f"{super().__repr__()}, AIC {self.aic:.2f}{ending}", header, *rows])


@dataclass
class Simulation:
    """Arrays with a row for each step."""

    readings: Any = field(repr=False)
    states: Any = field(repr=False)
    reading_names: list[str]
    names: list[str]


def _plot(mean: Any, variance: Any, names: list[str], columns: Optional[Sequence[str]]) -> Any:
    from matplotlib import pyplot

    columns = [columns] if isinstance(columns, str) else columns
    if unknown := [name for name in columns or [] if str(name) not in names]:
        raise InputError(f"there is no column {unknown[0]!r} to plot")
    shown = [names.index(str(name)) for name in columns] if columns else range(min(len(names), MOST_PANELS))
    times = getattr(mean, "index", np.arange(1, len(mean) + 1))
    times = times.to_timestamp() if hasattr(times, "to_timestamp") else times
    figure, panels = pyplot.subplots(len(shown), sharex=True, squeeze=False, figsize=(8, 1 + 1.6 * len(shown)))
    for panel, k in zip(panels[:, 0], shown):
        middle = np.asarray(mean)[:, k]
        reach = 2 * np.sqrt(np.asarray(variance)[:, k])
        panel.fill_between(times, middle - reach, middle + reach, alpha=0.25, linewidth=0)
        panel.plot(times, middle)
        panel.set_ylabel(names[k].replace("$", r"\$"))
    return figure
