"""The values that options take, as types. An editor offers them, and a type checker catches a misspelling.

Each function also checks its options when it runs, and a test holds these lists to the tables that it checks
by.
"""

from typing import Literal

Scheme = Literal["quantile", "equal", "natural", "sd", "box"]
Summary = Literal["mean", "sum", "median"]
Format = Literal["gpkg", "geojson", "csv", "tif"]

Style = Literal["row", "binary", "raw", "spectral"]
Metric = Literal["euclidean", "great_circle", "manhattan"]
WeightKernel = Literal["triangular", "epanechnikov", "bisquare", "gaussian", "uniform"]
GwrKernel = Literal["bisquare", "gaussian"]

Alternative = Literal["two-sided", "greater", "less"]
Inference = Literal["randomisation", "normal", "permutation"]
Correction = Literal["none", "fdr", "bonferroni"]

Model = Literal[
    "ols",
    "slx",
    "lag",
    "error",
    "durbin",
    "durbin_error",
    "sac",
    "gns",
    "sma",
    "sarma",
    "components",
    "car",
    "mess",
]
Estimator = Literal["ols", "ml", "iv", "gmm"]
Covariance = Literal["classic", "white", "het", "hac", "given_alpha"]
Islands = Literal["zero", "intercept"]
By = Literal["term", "variable"]
ProcessName = Literal[
    "pure",
    "lag",
    "error",
    "slx",
    "durbin",
    "durbin_error",
    "sac",
    "gns",
    "sma",
    "sarma",
    "car",
    "mess",
    "components",
    "common",
]

Effects = Literal["pooled", "unit", "time", "twoways", "random", "random_twoways", "sur"]
Unbalanced = Literal["drop_units", "drop_periods"]
