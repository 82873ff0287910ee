"""What must not matter: the order of the rows, the units, the zero of y, and where on the globe a map lies.

Hypothesis draws the map, the weights and the change. Its seed is fixed, so every run tries the same cases.
"""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import spatial_core as sc

# Shrinking refits hundreds of times, and a map's seed has no simpler value to shrink to.
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=3,
    phases=[Phase.generate],
    suppress_health_check=[HealthCheck.too_slow],
)
PERIODS = 3
BUILDERS = {
    "islands": lambda frame: sc.weights.distance_band(frame, 130),
    "binary": lambda frame: sc.weights.distance_band(frame, 160, style="binary"),
    "nearest": lambda frame: sc.weights.knn(frame, 4),
}


@dataclass(frozen=True, repr=False)
class Case:
    """Points in longitude and latitude with y and x, a panel on them, and a kind of W."""

    seed: int
    kind: str
    frame: gpd.GeoDataFrame
    panel: pd.DataFrame

    @property
    def w(self):
        return BUILDERS[self.kind](self.frame)

    def changed(self, change):
        return replace(self, frame=change(self.frame), panel=change(self.panel))

    def __repr__(self):
        return f"make({self.seed}, {self.kind!r}, {len(self.frame)})"


def make(seed, kind, n):
    rng = np.random.default_rng(seed)
    east, north = rng.uniform(-4, 4, (2, n))
    east[:2], north[:2] = (-7, 7), (6, -6)  # islands under any band
    x = rng.standard_normal((n, PERIODS)) + np.sin(east)[:, None]
    y = x + rng.standard_normal((n, PERIODS)) + (np.cos(north) + rng.standard_normal(n))[:, None]
    frame = gpd.GeoDataFrame(
        {"y": y[:, 0], "x": x[:, 0]}, geometry=gpd.points_from_xy(east, north + 30), crs=4326
    )
    index = pd.MultiIndex.from_product([frame.index, range(PERIODS)])
    return Case(seed, kind, frame, pd.DataFrame({"y": y.ravel(), "x": x.ravel()}, index))


cases = st.builds(make, st.integers(0, 10_000), st.sampled_from(list(BUILDERS)), st.integers(60, 90))


def spatial_and_z(fit):
    """λ and ρ, and the z of all but the intercepts: none of them has units or a level."""
    z = fit.table()["z"].drop(["const", *fit.design.levels], errors="ignore")
    return [*fit.spatial, *z.dropna()]


def one_map(model, estimator):
    return lambda c: spatial_and_z(
        sc.models.fit(c.frame, "y", ["x"], c.w, model, estimator, islands="intercept")
    )


def panel_fit(case, model, effects, **options):
    return sc.panel.fit(case.panel, "y", ["x"], case.w, model, effects, "ml", islands="intercept", **options)


def statistics(tests):
    return [test.statistic for test in tests.values()]


def kriged(case):
    model = sc.geostat.fit_variogram(sc.geostat.variogram(case.frame, "y", degree=1), "exponential").variogram
    return sc.geostat.kriging_cv(case.frame, "y", model, degree=1).z.sort_index()


def regimes(case):
    frame = case.frame.assign(half=case.frame.index % 2)
    fit = sc.models.regimes(frame, "y", ["x"], "half", case.w, "lag", islands="intercept")
    return [*fit.spatial, fit.chow.statistic]


def probit(case):
    cut = case.frame["y"].median()
    fit = sc.discrete.probit(
        case.frame, "y", ["x"], case.w, "conditional", threshold=cut, islands="intercept"
    )
    return spatial_and_z(fit)


# Each gives numbers without units, in an order that does not follow the rows.
METHODS = (
    {
        f"{model} by {estimator}": one_map(model, estimator)
        for model, spec in sc.models.MODELS.items()
        for estimator in spec.estimators
        if spec.parameters and spec.process != "car"  # which refuses most of these weights
    }
    | {
        "moran": lambda c: [sc.autocorrelation.moran(c.frame["y"], c.w).z],
        "local moran": lambda c: sc.autocorrelation.local_moran(c.frame["y"], c.w).z.sort_index(),
        "trend": lambda c: [sc.autocorrelation.detrend(c.frame, "y", 2).r2],
        "lm tests": lambda c: statistics(
            sc.diagnostics.lm_tests(sc.models.fit(c.frame, "y", ["x"], c.w, islands="intercept"))
        ),
        "pooled panel": lambda c: spatial_and_z(panel_fit(c, "lag", "pooled", cov="cluster")),
        "two-way panel": lambda c: spatial_and_z(panel_fit(c, "sac", "twoways", lee_yu=True, cov="cluster")),
        "random panel": lambda c: spatial_and_z(panel_fit(c, "lag", "random")),
        "sur": lambda c: panel_fit(c, "lag", "sur").spatial,
        "panel tests": lambda c: statistics(sc.panel.lm_tests(panel_fit(c, "ols", "time", lee_yu=True))),
        "cd": lambda c: [
            sc.panel.pesaran_cd(panel_fit(c, "ols", "twoways"), local, corrected=True).z
            for local in (False, True)
        ],
        "probit": probit,
        "filter": lambda c: sc.filtering.spatial_filtering(c.frame, "y", ["x"], c.w, rule="eigenvalue").z[:2],
        "regimes": regimes,
        "gwr": lambda c: sc.gwr.significance(sc.gwr.fit(c.frame, "y", ["x"], 40)).t["x"].sort_index(),
        "distance decay": lambda c: spatial_and_z(sc.geostat.gls_distance(c.frame, "y", ["x"])),
        "kriging": kriged,
    }
)
every_method = pytest.mark.parametrize("name", METHODS)


def assert_same(name, case, other):
    # The searches over several parameters stop within about 1e-4 of their peak.
    np.testing.assert_allclose(METHODS[name](other), METHODS[name](case), rtol=2e-3, atol=2e-3)


def turned(frame, degrees):
    lon = (frame.geometry.x + degrees + 180) % 360 - 180
    return frame.set_geometry(gpd.points_from_xy(lon, frame.geometry.y, crs=4326))


@every_method
@seeded
@given(cases, st.integers(0, 1000))
def test_the_order_of_the_rows(name, case, seed):
    assert_same(name, case, case.changed(lambda table: table.sample(frac=1, random_state=seed)))


@every_method
@seeded
@given(cases, st.sampled_from([1e-6, 0.01, 1e3, 1e7]), st.sampled_from([1e5, 30, 1e-4]))
def test_the_units(name, case, of_y, of_x):
    assert_same(
        name, case, case.changed(lambda table: table.assign(y=table["y"] * of_y, x=table["x"] * of_x))
    )


@every_method
@seeded
@given(cases, st.floats(1, 1000), st.sampled_from([1, -1]))
def test_a_shift_of_y(name, case, size, sign):
    assert_same(name, case, case.changed(lambda table: table.assign(y=table["y"] + sign * size)))


@pytest.mark.parametrize("name", ["moran", "trend", "lag by ml", "gwr", "distance decay", "kriging"])
@seeded
@given(cases, st.floats(176, 184) | st.floats(-360, 360))
def test_a_turn_of_the_globe(name, case, degrees):
    assert_same(name, case, replace(case, frame=turned(case.frame, degrees)))


@seeded
@given(cases, st.floats(176, 184))
def test_a_grid_turns_with_the_globe(case, degrees):
    home, away = (sc.geostat.grid(frame, 400) for frame in (case.frame, turned(case.frame, degrees)))
    surfaces = sc.geostat.idw(case.frame, "y", home), sc.geostat.idw(turned(case.frame, degrees), "y", away)
    np.testing.assert_allclose(*(surface.prediction for surface in surfaces), atol=1e-6)
