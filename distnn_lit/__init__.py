"""Distributional matrix completion with nearest neighbours in the Wasserstein space.

Build a `DistMatrix`, or read one with `read_table`. Fill it with `complete_pooled` or `complete`, and score
the result with `holdout`. Draw it with `plot_grid`, `plot_distribution`, `plot_tuning` and `plot_band`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _legacy as _legacy  # for the first release's pickles and lessons
from . import bridge, rates, simulate, uniform, vectors
from .bands import Band, confidence_band
from .barycenters import barycenter
from .blend import complete_blend
from .causal import counterfactual, synthetic_control
from .completion import complete
from .conformal import PredictionBands, prediction_bands
from .distribution import Distribution
from .doubly_robust import complete_doubly_robust
from .evaluation import (
    column_barycenter,
    crps,
    holdout,
    holdout_errors,
    random_cells,
    row_barycenter,
    scalar_nn,
)
from .forecast import Backtest, Nowcast, backtest, nowcast
from .matrix import DistMatrix
from .neighbors import Estimate, NoNeighborsError, dist_nn, row_distances
from .pairwise import all_row_distances
from .pooling import complete_pooled
from .results import Completion
from ._engine.cells.bounds import BoundsWarning
from ._engine.spelling.messages import TableError, TableWarning
from .toolbox.datasets import load_flights
from .toolbox.ibes import read_ibes
from .toolbox.tables import read_table
from .tuning import Tuning, tune_eta
from .wasserstein import w2, w2_squared

if TYPE_CHECKING:
    from .toolbox.effects import plot_effects as plot_effects
    from .toolbox.effects import plot_placebo as plot_placebo
    from .toolbox.plots import plot_distribution as plot_distribution
    from .toolbox.plots import plot_grid as plot_grid
    from .toolbox.plots import plot_tuning as plot_tuning
    from .toolbox.ribbons import plot_band as plot_band

__all__ = [
    "Backtest",
    "Band",
    "BoundsWarning",
    "Completion",
    "DistMatrix",
    "Distribution",
    "Estimate",
    "NoNeighborsError",
    "Nowcast",
    "PredictionBands",
    "TableError",
    "TableWarning",
    "Tuning",
    "all_row_distances",
    "backtest",
    "barycenter",
    "bridge",
    "column_barycenter",
    "complete",
    "complete_blend",
    "complete_doubly_robust",
    "complete_pooled",
    "confidence_band",
    "counterfactual",
    "crps",
    "dist_nn",
    "holdout",
    "holdout_errors",
    "load_flights",
    "nowcast",
    "prediction_bands",
    "random_cells",
    "rates",
    "read_ibes",
    "read_table",
    "row_barycenter",
    "row_distances",
    "scalar_nn",
    "simulate",
    "synthetic_control",
    "tune_eta",
    "uniform",
    "vectors",
    "w2",
    "w2_squared",
]

# Each plot's module in the toolbox.
_PLOTS = {
    "plot_band": "ribbons",
    "plot_distribution": "plots",
    "plot_effects": "effects",
    "plot_grid": "plots",
    "plot_placebo": "effects",
    "plot_tuning": "plots",
}


def __getattr__(name: str) -> Any:
    """Load Matplotlib only when a plot is asked for."""
    if name in _PLOTS:
        return getattr(import_module(f".toolbox.{_PLOTS[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *_PLOTS]
