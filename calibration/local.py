"""Filters, regimes, local regression, distance decay and kriging."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import product
from typing import get_args

import numpy as np
from scipy.spatial.distance import cdist

import spatial_core as sc
from calibration.maps import WEIGHTS, frame_of, weights_of
from calibration.models import simulate
from calibration.study import LEVEL, Outcome, Study, misses, rejections, share_missed, warned
from spatial_core.filtering.selection import RULES
from spatial_core.geostat.variogram_models import ModelName
from spatial_core.kernels import FOR_GWR


def studies() -> Iterator[Study]:
    for kind in WEIGHTS:
        for rule in RULES:
            yield Study("filters", f"eigenvectors by {rule}", kind, partial(_filter, rule, kind))
        yield Study("filters", "getis", kind, partial(_getis, kind))
        for model, variance in product(("ols", "lag", "error"), ("common", "separate")):
            yield Study("regimes", f"{model}, {variance}", kind, partial(_regimes, model, variance, kind))
    for kernel in FOR_GWR:
        yield Study("local regression", kernel, "no W", partial(_gwr, kernel), 100)
    for shape in get_args(ModelName):
        yield Study("kriging", f"distance decay, {shape}", "no W", partial(_decay, shape), 300)
        yield Study("kriging", f"fitted variogram, {shape}", "no W", partial(_kriging, shape), 300)
        yield Study("kriging", f"co-kriging, {shape}", "no W", partial(_cokriging, shape), 300)
        for share in (0.5, 0.2):
            name = f"indicator, {shape}, {share:.0%} above"
            yield Study("kriging", name, "no W", partial(_indicator, shape, share), 300)


def _filter(rule: str, kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of(kind)
    result = sc.filtering.spatial_filtering(simulate("error", w, rng, 1.4), "y", ["x"], w, rule=rule)  # type: ignore[arg-type]
    return misses(sc.filtering.filter_step(result).fit.table(), {"x": 1.0}, result)


def _getis(kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of(kind)
    fit = sc.filtering.getis_regression(simulate("error", w, rng) + 20, "y", ["x"], w, keep_islands=True)
    return misses(fit.table(), {"x": 1.0}, fit)


def _regimes(model: str, variance: str, kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of(kind)
    east = frame_of("nc_sids").bounds["minx"]
    frame = simulate(model, w, rng).assign(east=east > east.median())
    fit = sc.models.regimes(
        frame,
        "y",
        ["x"],
        "east",
        w,
        model,  # type: ignore[arg-type]
        variance,  # type: ignore[arg-type]
        islands="intercept",
        small_sample=True,  # type: ignore[arg-type]
    )
    yield from misses(fit.by_regime().iloc[1:2].droplevel(0), {"x": 1.0}, fit)
    yield from rejections({"chow": fit.chow, "chow x": fit.chow_by_variable["x"]}, fit)


def _gwr(kernel: str, rng: np.random.Generator) -> Iterator[Outcome]:
    """The uncorrected local t test of a coefficient that is zero everywhere, at the bandwidth of AICc."""
    frame = frame_of("nc_sids")
    y, x = rng.standard_normal((2, len(frame)))
    fit = sc.gwr.fit(frame.assign(y=y, x=x), "y", ["x"], kernel=kernel)  # type: ignore[arg-type]
    tests = sc.gwr.significance(fit, corrected=False)
    yield Outcome("local t", "test", float(tests.share["x"]), warned(tests))


@cache
def _field(shape: str) -> np.ndarray:
    """The root of the covariance at the Meuse samples, for a nugget of 0.2 and a practical range of 800 m."""
    reach = 800 / sc.geostat.Variogram(shape).practical_range  # type: ignore[arg-type]
    xy = frame_of("meuse").get_coordinates()
    return np.linalg.cholesky(sc.geostat.Variogram(shape, 0.2, 0.8, reach).covariance(cdist(xy, xy)))  # type: ignore[arg-type]


def _decay(shape: str, rng: np.random.Generator) -> Iterator[Outcome]:
    x, errors = (_field(shape) @ rng.standard_normal((len(frame_of("meuse")), 2))).T
    frame = frame_of("meuse").assign(y=x + errors, x=x).iloc[::2]
    fit = sc.geostat.gls_distance(frame, "y", ["x"], model=shape)  # type: ignore[arg-type]
    return misses(fit.table(), {"x": 1.0}, fit)


def _kriging(shape: str, rng: np.random.Generator) -> Iterator[Outcome]:
    """Every fourth sample is predicted from the others, with a variogram that was fitted to those."""
    frame = frame_of("meuse")
    frame = frame.assign(y=_field(shape) @ rng.standard_normal(len(frame)))
    targets, samples = frame.iloc[::4], frame.drop(frame.index[::4])
    fit = sc.geostat.fit_variogram(sc.geostat.variogram(samples, "y"), shape)  # type: ignore[arg-type]
    surface = sc.geostat.krige(samples, "y", fit.variogram, targets)
    reach = 1.96 * np.asarray(surface.se)
    yield share_missed(
        "prediction", surface.prediction - reach, surface.prediction + reach, targets["y"], fit, surface
    )


def _cokriging(shape: ModelName, rng: np.random.Generator) -> Iterator[Outcome]:
    """The same with a covariable that is correlated at 0.8, and is known at the targets too."""
    frame = frame_of("meuse")
    y, other = (_field(shape) @ rng.standard_normal((len(frame), 2))).T
    hidden = np.arange(len(frame)) % 4 == 0
    frame = frame.assign(y=np.where(hidden, np.nan, y), helper=0.8 * y + 0.6 * other)
    model = sc.geostat.fit_coregionalisation(frame, "y", ["helper"], model=shape)
    surface = sc.geostat.cokrige(frame, "y", ["helper"], model, frame[hidden])
    reach = 1.96 * np.asarray(surface.se)
    yield share_missed(
        "prediction", surface.prediction - reach, surface.prediction + reach, y[hidden], model, surface
    )


def _indicator(shape: str, share: float, rng: np.random.Generator) -> Iterator[Outcome]:
    """On a lognormal field. A place whose chance is beyond 5% or 95% should seldom lie on the other side."""
    frame = frame_of("meuse")
    frame = frame.assign(y=np.exp(_field(shape) @ rng.standard_normal(len(frame))))
    targets, samples = frame.iloc[::4], frame.drop(frame.index[::4])
    threshold = samples["y"].quantile(1 - share)
    fit = sc.geostat.fit_variogram(sc.geostat.indicator_variogram(samples, "y", threshold), shape)  # type: ignore[arg-type]
    surface = sc.geostat.indicator_kriging(samples, "y", threshold, fit.variogram, targets)
    chance = np.asarray(surface.probability)
    if (sure := np.minimum(chance, 1 - chance) <= LEVEL).any():
        wrong = (chance > 0.5) != (targets["y"].to_numpy() > threshold)
        yield Outcome("sure places", "interval", float(wrong[sure].mean()), warned(fit, surface))
