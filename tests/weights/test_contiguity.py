import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.sparse import csgraph

import spatial_core as sc


def links(w):
    return w.raw.toarray() > 0


def areas(*shapes, crs=None):
    return gpd.GeoDataFrame(geometry=list(shapes), crs=crs)


def by_definition(frame):
    shapes = shapely.make_valid(np.asarray(frame.geometry.array))
    common, others = shapely.intersection(shapes[:, None], shapes), ~np.eye(len(shapes), dtype=bool)
    return ~shapely.is_empty(common) & others, shapely.length(common) * others


@pytest.fixture
def bricks():
    return areas(
        *[shapely.box(2 * c + r % 2, r, 2 * c + r % 2 + 2, r + 1) for r in range(4) for c in range(4)]
    )


@pytest.mark.parametrize("seed", range(6))
def test_overlapping_nested_and_abutting_boxes_follow_the_definition(seed):
    rng = np.random.default_rng(seed)
    low = rng.integers(0, 14, (40, 2))
    frame = areas(*shapely.box(*low.T, *(low + rng.integers(1, 5, (40, 2))).T))
    touch, length = by_definition(frame)
    assert (links(sc.weights.queen(frame)) == touch).all()
    assert (links(sc.weights.rook(frame)) == (length > 0)).all()
    assert (links(sc.weights.bishop(frame)) == (touch & (length == 0))).all()


@pytest.mark.parametrize("builder", [sc.weights.queen, sc.weights.rook])
def test_a_border_without_a_common_vertex_survives_rotation(bricks, builder):
    turned = gpd.GeoDataFrame(geometry=bricks.rotate(31, origin=(0, 0)).translate(5e5, 4e6))
    assert (links(builder(turned)) == by_definition(bricks)[0]).all()


def test_lattice_neighbours_are_the_chess_moves():
    frame = sc.load("lattice", size=3).frame
    middle = {kind: set(sc.weights.neighbours(getattr(sc.weights, kind)(frame), 4).index) for kind in MOVES}
    assert middle == MOVES


MOVES = {"rook": {1, 3, 5, 7}, "bishop": {0, 2, 6, 8}, "linear": {3, 5}, "queen": {0, 1, 2, 3, 5, 6, 7, 8}}


def test_linear_and_border_share_measure_borders_without_common_vertices(bricks):
    assert sc.weights.linear(bricks).links == 24
    assert sc.weights.border_share(bricks, style="raw").matrix.toarray() == pytest.approx(
        by_definition(bricks)[1] / 6
    )


def test_border_share_follows_its_formula(load):
    frame = load("columbus").frame
    xy = shapely.get_coordinates(frame.centroid)
    distance = np.linalg.norm(xy[:, None] - xy, axis=2) + np.eye(49)
    share = by_definition(frame)[1] / shapely.length(frame.geometry.array)[:, None]
    got = sc.weights.border_share(frame, alpha=0.5, beta=2, style="raw").matrix.toarray()
    assert got == pytest.approx(share**0.5 / distance**2)


@pytest.mark.parametrize("crs", [32633, 4326, 2263])
def test_gaps_are_noticed_and_the_offered_snap_closes_them(crs):
    grid = sc.load("lattice", size=5).frame
    cells = grid.scale(1000, 1000, origin=(0, 0)).translate(3e5, 1e5).set_crs(32633 if crs == 4326 else crs)
    shifts = np.random.default_rng(1).uniform(-0.05, 0.05, (25, 2))
    rough = areas(*[shapely.transform(c, lambda xy, s=s: xy + s) for c, s in zip(cells, shifts, strict=True)])
    rough = rough.set_crs(cells.crs).to_crs(crs)
    unsnapped = sc.weights.queen(rough)
    (snap,) = next(notice for notice in unsnapped.notices if notice.keyword == "snap").choices
    assert unsnapped.links < sc.weights.queen(grid).links
    assert snap <= 0.5
    for builder in (sc.weights.queen, sc.weights.rook, sc.weights.bishop, sc.weights.linear):
        snapped = builder(rough, snap=snap)
        assert (links(snapped) == links(builder(grid))).all()
        assert not any(notice.keyword for notice in snapped.notices)


def test_invalid_shapes_holes_and_collections():
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    ring = shapely.box(2, -1, 6, 3).difference(shapely.box(3, 0, 4, 1))
    mixed = shapely.GeometryCollection(
        [shapely.MultiPolygon([shapely.box(6, 0, 7, 1), shapely.box(9, 0, 10, 1)])]
    )
    frame = areas(
        bow_tie, ring, shapely.box(3, 0, 4, 1), mixed, shapely.box(-1, 0.5, 0.2, 1), shapely.Point(20, 0)
    )
    touch, length = by_definition(frame)
    assert (links(sc.weights.queen(frame)) == touch).all()
    assert (links(sc.weights.rook(frame)) == (length > 0)).all()


def test_areas_meet_across_180_degrees():
    assert (
        sc.weights.rook(areas(shapely.box(179, 0, 180, 1), shapely.box(-180, 0, -179, 1), crs=4326)).links
        == 2
    )


@pytest.mark.parametrize("order", [2, 3, 40])
def test_orders_are_path_lengths(load, order):
    frame = load("columbus").frame
    steps = csgraph.shortest_path(sc.weights.rook(frame).raw)
    assert (links(sc.weights.rook(frame, order=order)) == (steps == order)).all()
    assert (
        links(sc.weights.rook(frame, order=order, cumulative=True)) == ((steps > 0) & (steps <= order))
    ).all()


def test_the_blackboard_sets_have_the_textbook_weights(load):
    four = sc.weights.rook(load("four_regions").frame)
    assert sc.weights.spectrum(four).eigenvalues == pytest.approx([-2 / 3, -1 / 3, 0, 1])
    assert (links(sc.weights.queen(load("highway").frame)) == np.eye(7, k=1) + np.eye(7, k=-1)).all()


def test_one_long_gap_is_noticed_but_not_one_near_corner():
    def offers(other):
        return [
            n.keyword for n in sc.weights.queen(areas(shapely.box(0, 0, 900, 900), other, crs=32633)).remarks
        ]

    assert offers(shapely.box(900.03, 0, 1800, 900)) == ["snap"]
    assert offers(shapely.box(900.03, 900.03, 1800, 1800)) == []
