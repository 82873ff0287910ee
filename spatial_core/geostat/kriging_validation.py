"""Leave-one-out validation of kriging: each sample is predicted from the others."""

from collections.abc import Sequence
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.geostat.kriging_options import (
    flat_notice,
    kind_of,
    neighbourhood,
    system_of,
)
from spatial_core.geostat.kriging_system import Support
from spatial_core.geostat.kriging_targets import from_nearest, near_chunk
from spatial_core.geostat.samples import out_of_reach, require_in_reach, samples
from spatial_core.geostat.surfaces import Validation, chunks
from spatial_core.geostat.variogram_models import Variogram
from spatial_core.notices import warns
from spatial_core.progress import Progress


@warns
def kriging_cv(
    frame: gpd.GeoDataFrame,
    y: str,
    variogram: Variogram,
    *,
    x: Sequence[str] = (),
    degree: int = 0,
    mean: float | None = None,
    kind: Literal["simple", "ordinary", "universal"] | None = None,
    nmax: int | None = None,
    coincident: Literal["average", "nugget"] = "average",
    radius: float | None = None,
    progress: Progress = None,
) -> Validation:
    """Leave-one-out validation with the variogram held fixed. The options are those of `krige`.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each sample.
    y : str
        The measured column.
    variogram : Variogram
        The model of the dependence.
    x : list of str
        Covariates of the trend.
    degree : int
        That of a trend in the coordinates.
    mean : float, optional
        The known mean of simple kriging.
    kind : {"simple", "ordinary", "universal"}, optional
        Checks that the other options give this kind of kriging.
    nmax : int, optional
        Use only so many of the nearest samples.
    coincident : {"average", "nugget"}
        Whether samples at one place are averaged or kept apart.
    radius : float, optional
        Use only the samples within this distance. A target that has none gets no prediction.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Validation
        Each sample's `error`, and scores such as `rmse`.

    Examples
    --------
    >>> model = sc.geostat.Variogram("spherical", nugget=0.05, psill=0.59, range=900)
    >>> print(round(sc.geostat.kriging_cv(meuse, "log_zinc", model).rmse, 3))
    0.392
    """
    system = system_of(samples(frame, y, x, degree), variogram, mean, kind, coincident)
    nmax, notices = neighbourhood(system, nmax, radius)
    found = system.samples
    nmax, limited = found.others_in_reach(nmax, radius)
    notices += limited
    if nmax is None:
        prediction, variance = system.leave_one_out()
    else:
        support = Support(variogram.sill, exact=False)
        results = np.empty((4, found.n))
        for rows in chunks(found.n, near_chunk(nmax), progress):
            near = found.nearest_others(rows, nmax)
            results[:, rows] = from_nearest(
                system, found.places.xy[rows], found.trend[rows], support, near, radius
            )
        prediction = results[0]
        variance = results[1]
        notices = notices + flat_notice(results[2] == 1)
    kept = np.flatnonzero(np.isfinite(prediction))
    require_in_reach(len(kept))
    columns = {y: found.values}, {"prediction": prediction}, {"variance": variance}
    observed, predicted, variances = (pd.DataFrame(column, found.ids).iloc[kept, 0] for column in columns)
    notices += out_of_reach(found.n - len(kept))
    return Validation(f"{kind_of(found, mean)} kriging", observed, predicted, variances, notices)
