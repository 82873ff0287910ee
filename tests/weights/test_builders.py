import tracemalloc

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

import spatial_core as sc

W = sc.weights


def points(xy, crs=None, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*np.transpose(xy)), crs=crs)


def geodesics(xy):
    a, b = np.repeat(xy, len(xy), axis=0), np.tile(xy, (len(xy), 1))
    return pyproj.Geod(ellps="WGS84").inv(*a.T, *b.T)[2].reshape(len(xy), -1) / 1000


RNG = np.random.default_rng(1)
XY, MASS, GROUP = RNG.uniform(0, 10, (60, 2)), RNG.uniform(1, 5, 60), RNG.choice(list("abcd"), 60)
FRAME = points(XY, mass=MASS, group=GROUP, east=XY[:, 1] * 2, north=XY[:, 0])
D = cdist(XY, XY) + np.diag(np.full(60, np.inf))
KTH = np.sort(D, axis=1)[:, [4]]
Z = (MASS - MASS.mean()) / MASS.std()
GAP = np.abs(Z - Z[:, None]) + np.diag(np.full(60, np.inf))
DEFINITIONS = [
    (W.distance_band, {"upper": 3, "lower": 1}, (D > 1) & (D <= 3)),
    (W.distance_band, {"upper": 3, "metric": "manhattan"}, (cdist(XY, XY, "cityblock") <= 3) & (np.inf > D)),
    (
        W.distance_band,
        {"upper": 3, "coords": ["east", "north"]},
        (cdist(XY * [1, 2], XY * [1, 2]) <= 3) & (D < 99),
    ),
    (W.knn, {"k": 5, "symmetric": True}, (D <= KTH) | (D <= KTH).T),
    (W.inverse_distance, {"power": 1.5, "upper": 4}, D**-1.5 * (D <= 4)),
    (W.exponential, {"scale": 2}, np.exp(-D / 2)),
    (W.kernel, {"function": "triangular", "bandwidth": 3}, np.maximum(1 - D / 3, 0)),
    (W.kernel, {"function": "gaussian", "bandwidth": 3}, np.exp(-((D / 3) ** 2) / 2) * (D <= 3)),
    (W.kernel, {"function": "bisquare", "k": 5}, np.maximum(1 - (D / KTH / 1.0000001) ** 2, 0) ** 2),
    (W.gravity, {"mass": "mass"}, np.outer(MASS, MASS) / D**2),
    (W.blocks, {"group": "group"}, (GROUP[:, None] == GROUP) & (np.inf > D)),
    (W.economic, {"attribute": "mass", "power": 2}, (1 + GAP) ** -2),
    (W.economic, {"attribute": "mass", "k": 3}, (np.sort(GAP, axis=1)[:, [2]] >= GAP) / (1 + GAP)),
    (W.gabriel, {}, (D[:, None] ** 2 + D**2).min(axis=2) > D**2),
]


@pytest.mark.parametrize(("builder", "options", "expected"), DEFINITIONS)
def test_builders_follow_their_definition_in_any_row_order(builder, options, expected):
    assert builder(FRAME, **options, style="raw").matrix.toarray() == pytest.approx(expected.astype(float))
    order = np.random.default_rng(2).permutation(60)
    shuffled = builder(FRAME.iloc[order], **options, style="raw").matrix.toarray()
    assert shuffled == pytest.approx(expected[order][:, order].astype(float))


@pytest.mark.parametrize(("builder", "options", "expected"), DEFINITIONS)
def test_the_spectral_style_has_a_largest_eigenvalue_of_one(builder, options, expected):
    radius = np.abs(np.linalg.eigvals(expected.astype(float))).max()
    assert builder(FRAME, **options, style="spectral").matrix.toarray() == pytest.approx(expected / radius)


def test_delaunay_triangles_cover_the_hull_and_odd_layouts_work(load):
    on_hull = len(FRAME.union_all().convex_hull.exterior.coords) - 1
    assert W.delaunay(FRAME).links == 2 * (3 * 60 - 3 - on_hull)
    assert W.compare(W.gabriel(FRAME), W.delaunay(FRAME)).only_first == 0
    assert W.compare(W.delaunay(load("highway").frame), W.rook(load("highway").frame)).jaccard == 1
    assert W.compare(W.gabriel(load("lattice").frame), W.rook(load("lattice").frame)).jaccard == 1
    twins = W.delaunay(points([(0, 0), (0, 0), (1, 0), (0, 1)]))
    assert twins.links == 12
    assert "2 rows share their location" in twins.notices[0]
    assert W.components(W.gabriel(load("world").frame)).count == 1


def test_great_circle_distance_does_not_depend_on_the_projection():
    degrees = points(XY + np.array([10, 45]), 4326)
    expected = W.inverse_distance(degrees, style="raw").matrix.toarray()
    projected = W.inverse_distance(degrees.to_crs(3857), metric="great_circle", style="raw")
    assert projected.matrix.toarray() == pytest.approx(expected)
    columns = degrees.assign(lon=degrees.geometry.x, lat=degrees.geometry.y).to_crs(3857)
    assert W.inverse_distance(columns, coords=["lon", "lat"], style="raw").matrix.toarray() == pytest.approx(
        expected
    )


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "great_circle"])
def test_thresholds_match_a_dense_spanning_tree(seed, metric):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(-40, 40, (2 + 2 * seed, 2)).repeat(14, axis=0) + rng.normal(size=(28 + 28 * seed, 2))
    xy = np.unique(xy.round(seed % 3), axis=0)  # rounding makes ties
    frame = points(xy, 4326 if metric == "great_circle" else None)
    dense = geodesics(xy) if frame.crs else cdist(xy, xy, metric.replace("manhattan", "cityblock"))
    found = W.distance_thresholds(frame, metric=metric)
    assert found.connected == pytest.approx(csgraph.minimum_spanning_tree(dense).max())
    assert found.no_island == pytest.approx(np.sort(dense, axis=1)[:, 1].max())
    counts = [
        W.components(W.distance_band(frame, found.connected * f, metric=metric)).count for f in (1, 0.9999)
    ]
    assert counts[0] == 1 < counts[1]


def test_too_many_links_are_refused_before_the_memory_is_spent(load):
    frame = load("lucas_houses").frame
    tracemalloc.start()
    for build in (
        lambda: W.distance_band(frame, 1e6),
        lambda: W.inverse_distance(frame),
        lambda: W.knn(frame, 1000),
        lambda: W.blocks(frame, "sale_year"),
        lambda: W.economic(frame, "age"),
    ):
        with pytest.raises(sc.InputError, match="the limit is 20,000,000"):
            build()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: W.knn(FRAME, metric="great_circle"), "known CRS"),
        (lambda: W.knn(FRAME, coords=["east", "east"]), "two different columns"),
        (lambda: W.knn(FRAME.assign(east=np.nan), coords=["east", "north"]), "no coordinates"),
        (lambda: W.kernel(FRAME), "either a fixed bandwidth"),
        (lambda: W.exponential(FRAME, 0), "above 0"),
        (lambda: W.distance_band(FRAME, float("nan")), "finite"),
        (lambda: W.inverse_distance(FRAME, 2000), "lower the power"),
        (lambda: W.gravity(FRAME.assign(mass=-MASS), "mass"), "negative"),
        (lambda: W.rook(FRAME), "Points have no borders"),
        (lambda: W.neighbours(W.knn(FRAME), "Atlantis"), "not among the regions"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(sc.InputError, match=message):
        build()


def test_rows_without_a_mass_group_or_attribute_become_named_islands():
    gaps = FRAME.assign(
        mass=FRAME["mass"].mask(FRAME.index == 3), group=FRAME["group"].mask(FRAME.index == 3)
    )
    for w in (W.gravity(gaps, "mass"), W.blocks(gaps, "group"), W.economic(gaps, "mass", k=4)):
        assert w.islands == [3]
        assert pd.Series(w.notices).str.contains("missing for 1 region").any()
