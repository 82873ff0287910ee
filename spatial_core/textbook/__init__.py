"""The main methods as the books print them, in plain dense NumPy.

Read these first. They take arrays, check nothing, and need memory for n×n matrices. The tests hold each
against its fast version in the other chapters, and the screens show them under "How it is computed".

Throughout, `y` is a vector, `X` has a column of ones first, and `W` is a dense matrix: `w.matrix.toarray()`.
"""

from spatial_core.textbook.autocorrelation import eigenvector_filter, lm_tests, local_moran, moran
from spatial_core.textbook.geostatistics import ordinary_kriging, variogram
from spatial_core.textbook.regression import error_gm, error_ml, impacts, lag_2sls, lag_ml, within

__all__ = [
    "eigenvector_filter",
    "error_gm",
    "error_ml",
    "impacts",
    "lag_2sls",
    "lag_ml",
    "lm_tests",
    "local_moran",
    "moran",
    "ordinary_kriging",
    "variogram",
    "within",
]
