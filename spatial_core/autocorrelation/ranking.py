"""A first look: which columns have a spatial pattern."""

import pandas as pd

from spatial_core.autocorrelation.global_tests import moran
from spatial_core.data.columns import numeric_columns
from spatial_core.errors import InputError
from spatial_core.progress import Progress
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal


@takes_libpysal
def ranking(frame: pd.DataFrame, w: Weights, progress: Progress = None) -> pd.DataFrame:
    """Moran's I of each numeric column, highest first: statistic, z and pvalue under randomisation.

    A column that cannot be tested comes last, with the reason as its `remark`.

    Parameters
    ----------
    frame : DataFrame
        One row for each region.
    w : Weights
        The neighbours.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    DataFrame
        A row for each column.

    Examples
    --------
    >>> sc.autocorrelation.ranking(columbus[["crime", "open_space"]], w).index[0]
    'crime'
    """
    names = numeric_columns(frame)
    rows = []
    for done, name in enumerate(names):
        if progress:
            progress(done / len(names))
        try:
            test = moran(frame[name], w)
            rows.append({"statistic": test.statistic, "z": test.z, "pvalue": test.pvalue, "remark": ""})
        except InputError as error:
            rows.append({"remark": str(error)})
    table = pd.DataFrame(rows, names, ["statistic", "z", "pvalue", "remark"])
    return table.sort_values("statistic", ascending=False, kind="stable")
