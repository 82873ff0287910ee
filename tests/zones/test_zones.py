"""Zones against searches that try every step, and their statistics against the merged map."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

import spatial_core as sc

METHODS = ["skater", "ward", "random"]
NAMES = ["crime", "income"]


@pytest.fixture(scope="module")
def city(load):
    frame = load("columbus").frame
    return frame, sc.weights.queen(frame)


def squares(z, labels):
    return sum(((z[labels == zone] - z[labels == zone].mean(axis=0)) ** 2).sum() for zone in set(labels))


def standardised(frame):
    return ((frame[NAMES] - frame[NAMES].mean()) / frame[NAMES].std()).to_numpy()


@pytest.mark.parametrize("min_size", [1, 4])
def test_skater_takes_the_best_of_all_cuts(city, min_size):
    frame, w = city
    z = standardised(frame)
    tree = csgraph.minimum_spanning_tree(cdist(z, z) * w.raw.toarray()).toarray()
    nested = sc.zones.hierarchy(frame, NAMES, w, min_size=min_size)

    def without(edge):
        rest = tree.copy()
        rest[edge] = 0
        return rest, csgraph.connected_components(rest, directed=False)[1]

    for k in range(2, 7):
        cuts = [without(edge) for edge in zip(*tree.nonzero(), strict=True)]
        allowed = [cut for cut in cuts if np.bincount(cut[1]).min() >= min_size]
        tree, labels = min(allowed, key=lambda cut: squares(z, cut[1]))
        assert nested.cut(k).labels.tolist() == pd.factorize(labels)[0].tolist()


def test_ward_takes_the_best_of_all_merges_along_one_way_links(city):
    frame = city[0].iloc[:20]
    w = sc.weights.knn(frame, 3)
    z, links, labels = standardised(frame), (w.raw + w.raw.T).toarray(), np.arange(20)
    nested = sc.zones.hierarchy(frame, NAMES, w, "ward")
    for k in range(19, 1, -1):
        pairs = [(a, b) for a, b in combinations(set(labels), 2) if links[labels == a][:, labels == b].any()]
        labels = min((np.where(labels == b, a, labels) for a, b in pairs), key=lambda one: squares(z, one))
        assert nested.cut(k).labels.tolist() == pd.factorize(labels)[0].tolist()


@pytest.mark.parametrize("method", METHODS)
def test_zones_are_connected_and_nested_on_a_map_with_islands_and_gaps(load, method):
    data = load("world")
    nested = sc.zones.hierarchy(data.frame, [data.about.y], sc.weights.queen(data.frame), method)
    assert nested.w.n == data.frame[data.about.y].count() < len(data.frame)
    coarse, fine = nested.cut(nested.fewest + 5), nested.cut(nested.fewest + 30)
    assert (coarse.labels.groupby(fine.labels).nunique() == 1).all()
    labels = fine.labels.to_numpy()
    inside = nested.w.raw.toarray() * (labels[:, None] == labels)
    assert csgraph.connected_components(inside)[0] == len(fine.sizes) == nested.fewest + 30
    assert "disconnected" in [notice.code for notice in fine.notices]
    with pytest.raises(sc.InputError, match="parts that W does not link"):
        nested.cut(3)


@pytest.mark.parametrize("method", ["skater", "ward"])
def test_units_do_not_matter_and_equal_values_stay_together(city, method):
    frame, w = city
    divide = getattr(sc.zones, method)
    rescaled = frame.assign(income=frame["income"] * 1e9 + 5)
    assert divide(rescaled, NAMES, w, 6).labels.equals(divide(frame, NAMES, w, 6).labels)
    planted = sc.zones.draw(w, 4).frame
    assert divide(planted, ["zone"], w, 4).labels.tolist() == planted["zone"].tolist()


def test_the_statistics_are_those_of_the_merged_map(load, city):
    frame, w = city
    zones = sc.zones.ward(frame, NAMES, w, 12)
    found = sc.zones.aggregate(frame, "crime", "income", zones)
    merged = frame[[*NAMES, "geometry"]].dissolve(zones.labels.to_numpy(), aggfunc="mean")
    for row, table in (("regions", frame), ("zones", merged)):
        y, x = table["crime"], table["income"]
        moran = sc.autocorrelation.moran(y, sc.weights.queen(table)).statistic
        assert found.statistics.loc[row].tolist() == pytest.approx([y.corr(x), np.polyfit(x, y, 1)[0], moran])
    design = np.column_stack([frame["income"], pd.get_dummies(zones.labels)]).astype(float)
    assert found.within_slope == pytest.approx(np.linalg.lstsq(design, frame["crime"])[0][0])


def test_the_band_is_the_range_of_the_random_zonings_and_closes_at_the_regions(city):
    frame, w = city
    nested = sc.zones.hierarchy(frame, NAMES, w)
    effect = sc.zones.scale_effect(frame, "crime", "income", nested, draws=6)
    at_seven = sc.zones.aggregate(frame, "crime", "income", nested.cut(7)).statistics
    assert effect.curve.loc[7].tolist() == pytest.approx(at_seven.loc["zones"].tolist())
    assert effect.high.loc[3].equals(effect.at_random(3).max())
    assert (effect.high.loc[3] > effect.low.loc[3]).all()
    assert effect.low.loc[49].tolist() == pytest.approx(at_seven.loc["regions"].tolist())


def test_ward_recovers_a_planted_ecological_fallacy(load):
    w = sc.weights.rook(load("lattice", size=24).frame)
    draw = sc.zones.draw(w, 6, within=-1, between=1)
    found = sc.zones.aggregate(draw.frame, "y", "x", sc.zones.ward(draw.frame, ["y", "x"], w, 6))
    assert (found.statistics.loc["zones", "slope"], found.within_slope) == pytest.approx((1, -1), abs=0.1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda frame, w: sc.zones.skater(frame, NAMES, w, 5, min_size=20), "allow smaller zones"),
        (lambda frame, w: sc.zones.ward(frame, [], w, 5), "at least one variable"),
        (lambda frame, w: sc.zones.ward(frame.assign(flat=1.0), ["flat"], w, 5), "flat"),
        (lambda frame, w: sc.zones.ward(frame, NAMES, w, 50), "49"),
    ],
)
def test_a_refusal_names_its_cause(city, call, cause):
    with pytest.raises(sc.InputError, match=cause):
        call(*city)
