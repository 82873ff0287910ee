"""Cross-variograms, and the linear model of coregionalisation that describes several variables at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.cancelling import checkpoint
from spatial_core.data.columns import as_numbers, column, require_variation
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, counted, require_choice
from spatial_core.geostat.empirical import Empirical, variogram
from spatial_core.geostat.variogram_models import MODELS, ModelName, Variogram
from spatial_core.notices import warns
from spatial_core.tolerances import TINY

_LEAST_EIGENVALUE = 1e-3  # of the sills of standardised variables, so that no combination of them is exact
_ROUNDING = 1e-9  # by how much such an eigenvalue may fall below zero


@dataclass(frozen=True, eq=False, repr=False)
class CrossVariogram(Result):
    """One entry for each bin that holds a pair. `gamma` is negative if one rises as the other falls."""

    variables: tuple[str, ...]
    n_pairs: np.ndarray
    distance: np.ndarray
    gamma: np.ndarray
    unit: str
    notices: tuple[Notice, ...] = ()

    def table(self) -> pd.DataFrame:
        """The bins."""
        return pd.DataFrame({"n_pairs": self.n_pairs, "distance": self.distance, "gamma": self.gamma})


@dataclass(frozen=True, eq=False, repr=False)
class Coregionalisation(Result):
    """C_pq(h) = Σₛ `sills[s][p, q]` · cₛ(h), where each structure s has a shape cₛ and a matrix of sills.

    A structure is a dict with `model` ("nugget" or a variogram model), `sills` and, unless it is the nugget,
    `range`. Rows and columns are y and then the covariables. A fit also has the `distance` of its bins and
    their matrices `gamma`.
    """

    structures: Sequence[Mapping[str, Any]]
    variables: tuple[str, ...] = ()
    distance: np.ndarray | None = field(default=None)
    gamma: np.ndarray | None = field(default=None)
    notices: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        try:
            sills = self.sills
        except (KeyError, TypeError, ValueError):
            sills = np.empty(0)
        if sills.ndim != 3 or sills.shape[1] != sills.shape[2] or not np.isfinite(sills).all():
            raise InputError("Each structure needs a square matrix of sills, and all of one size.")
        scale = np.sqrt(np.abs(sills).sum(axis=0).diagonal()).clip(TINY)
        unit = sills / np.outer(scale, scale)
        if not np.allclose(unit, unit.mT) or np.linalg.eigvalsh(unit).min() < -_ROUNDING:
            raise InputError(
                "A matrix of sills is not symmetric and positive semidefinite, so variances could be "
                "negative. Shrink its entries off the diagonal, or use fit_coregionalisation."
            )
        for structure in self.structures:
            require_choice("model", structure.get("model"), ["nugget", *MODELS])
            if structure["model"] != "nugget" and not structure.get("range", 0) > 0:
                raise InputError(f"The {structure['model']} structure needs a range above zero.")

    @property
    def sills(self) -> np.ndarray:
        return np.array([structure["sills"] for structure in self.structures], dtype=float)

    def covariance(self, distance: np.ndarray, p: Any = 0, q: Any = 0) -> np.ndarray:
        """Between the variables numbered `p` and `q`, which may be arrays that broadcast with `distance`."""
        parts = zip(self.structures, self.sills, strict=True)
        return np.asarray(sum(sills[p, q] * _correlation(structure, distance) for structure, sills in parts))

    def table(self) -> pd.DataFrame:
        """The sills of each structure."""
        names = list(self.variables) or None
        titles = [f"{s['model']} {s['range']:.4g}" if "range" in s else s["model"] for s in self.structures]
        return pd.concat([pd.DataFrame(sills, names, names) for sills in self.sills], keys=titles)

    def _heading(self) -> str:
        return "Linear model of coregionalisation"


def _correlation(structure: Mapping[str, Any], distance: np.ndarray) -> np.ndarray:
    if structure["model"] == "nugget":
        return (distance == 0).astype(float)
    shape = {name: structure[name] for name in ("model", "range", "kappa") if name in structure}
    return Variogram(nugget=0, psill=1, **shape).signal(distance)


def distinct_variables(y: str, covariables: Sequence[str]) -> list[str]:
    names = [y, *([covariables] if isinstance(covariables, str) else covariables)]
    if len(names) < 2 or len(set(names)) < len(names):
        raise InputError(
            "Co-kriging needs one or more covariables, each different from y and from the others."
        )
    return names


def _binned(
    frame: gpd.GeoDataFrame, names: Sequence[str], **bins: Any
) -> tuple[Empirical, np.ndarray, np.ndarray]:
    """The bins of the rows that have every variable, a matrix of γ for each, and the standard deviations."""
    values = np.column_stack([as_numbers(column(frame, name)) for name in names])
    complete = np.isfinite(values).all(axis=1)
    if complete.sum() < 5:
        raise InputError(
            "Fewer than 5 places have all these variables, so nothing tells how they vary together."
        )
    for name, known in zip(names, values[complete].T, strict=True):
        require_variation(known, name)
    empirical = variogram(frame[complete], names[0], **bins)
    pairs = empirical.pairs
    values = values[complete]
    steps = values[pairs.i] - values[pairs.j]
    gamma = np.array(
        [(inside := steps[pairs.bin == b]).T @ inside / (2 * len(inside)) for b in empirical.bin]
    )
    return empirical, gamma, values.std(axis=0)


def _notices(frame: gpd.GeoDataFrame, empirical: Empirical) -> tuple[Notice, ...]:
    used = len(empirical.pairs.ids)
    text = f"The variograms use the {counted(used, 'place')} at which all the variables are known."
    return empirical.notices + ((Notice(text, code="missing_rows"),) if used < len(frame) else ())


@warns
def cross_variogram(
    frame: gpd.GeoDataFrame,
    variables: Sequence[str],
    *,
    bin_edges: Sequence[float] | None = None,
    bins: int = 15,
    cutoff: float | None = None,
) -> CrossVariogram:
    """How two variables change together with distance: the mean of (aᵢ − aⱼ)(bᵢ − bⱼ)/2 in each bin.

    Parameters
    ----------
    frame : GeoDataFrame
        Only rows that have both variables count.
    variables : two column names
    bin_edges, bins, cutoff
        As for `variogram`.

    Returns
    -------
    CrossVariogram
        Each pair counts once; gstat counts it twice.

    Examples
    --------
    >>> bool((sc.geostat.cross_variogram(sc.load("meuse").frame, ["log_zinc", "elev"]).gamma < 0).all())
    True
    """
    if isinstance(variables, str) or len(variables) != 2:
        raise InputError("A cross-variogram needs the names of two variables.")
    found, gamma, _ = _binned(frame, variables, bin_edges=bin_edges, bins=bins, cutoff=cutoff)
    notices = _notices(frame, found)
    return CrossVariogram(
        tuple(variables), found.n_pairs, found.distance, gamma[:, 0, 1], found.unit, notices
    )


@warns
def fit_coregionalisation(
    frame: gpd.GeoDataFrame,
    y: str,
    covariables: Sequence[str],
    *,
    model: ModelName = "spherical",
    bins: int = 15,
    cutoff: float | None = None,
) -> Coregionalisation:
    """Fit a nugget and one structure with a common range to all variograms and cross-variograms.

    Parameters
    ----------
    frame : GeoDataFrame
        Only rows that have every variable count.
    y, covariables : column names
    model : str
        The shape of the structure.
    bins, cutoff
        As for `variogram`.

    Returns
    -------
    Coregionalisation

    Notes
    -----
    It minimises Σ (pairs / h²) ‖Γ̂(h) − B₀ − B₁ g(h)‖² over the standardised variables. For each range on a
    grid, the two matrices are fitted in turn and kept positive definite (Goulard and Voltz 1992).

    Examples
    --------
    >>> sc.geostat.fit_coregionalisation(sc.load("meuse").frame, "log_zinc", ["elev"]).sills.shape
    (2, 2, 2)
    """
    require_choice("model", model, MODELS)
    names = distinct_variables(y, covariables)
    found, gamma, spread = _binned(frame, names, bins=bins, cutoff=cutoff)
    if len(gamma) < 3:
        raise InputError("Fewer than three bins hold a pair, too few for a fit. Raise the cutoff.")
    scale = np.outer(spread, spread)
    weight = found.n_pairs / found.distance**2
    ranges = np.geomspace(found.distance[0] / 2, 3 * found.cutoff, 150)
    rising = 1 - MODELS[model].correlation(found.distance / ranges[:, None], 1.5)
    nugget, partial, misfit = _sills(gamma / scale, rising, weight / weight.sum())
    best = int(misfit.argmin())
    notices = _notices(frame, found)
    if best == len(ranges) - 1:
        text = "The variograms do not level off within the cutoff, so the range is only a lower limit."
        notices += (Notice(text, code="no_sill", gravity="caution"),)
    structures = [
        {"model": "nugget", "sills": nugget[best] * scale},
        {"model": model, "range": float(ranges[best]), "sills": partial[best] * scale},
    ]
    return Coregionalisation(structures, tuple(names), found.distance, gamma, notices)


def _sills(gamma: np.ndarray, rising: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, ...]:
    """B₀, B₁ and the misfit for each row of `rising`, which is g in each bin. The weights sum to 1."""
    mean = np.tensordot(weight, gamma, 1)
    moment = np.tensordot(rising * weight, gamma, 1)
    first, second = ((rising**power @ weight)[:, None, None] for power in (1, 2))
    # The search starts from the regression of Γ̂ on g, which is the answer unless it has to be mended.
    partial = _definite((moment - first * mean) / np.maximum(second - first**2, 1e-6))
    for _ in range(150):
        checkpoint()
        nugget = _definite(mean - first * partial)
        partial = _definite((moment - first * nugget) / second)
    errors = gamma - nugget[:, None] - rising[:, :, None, None] * partial[:, None]
    return nugget, partial, (errors**2).sum(axis=(2, 3)) @ weight


def _definite(matrices: np.ndarray) -> np.ndarray:
    """The nearest matrices whose eigenvalues are all above zero."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * values.clip(_LEAST_EIGENVALUE)[..., None, :]) @ vectors.mT
