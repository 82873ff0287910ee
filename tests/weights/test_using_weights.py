import pickle

import numpy as np
import pytest

import spatial_core as sc

W = sc.weights


@pytest.fixture(scope="module")
def world(load):
    return load("world").frame, W.queen(load("world").frame)


def test_islands_and_cut_off_groups_are_named(world):
    parts = W.components(world[1])
    assert parts.count == 25
    assert parts.status[["France", "Haiti", "Japan"]].tolist() == ["Main group", "Cut-off group", "Island"]
    assert parts.cut_off["regions"].str.contains("Ireland").sum() == 1


def test_linking_islands_and_groups(world):
    frame, w = world
    linked = W.link_islands(w, frame)
    assert linked.islands == []
    assert "India" in W.neighbours(linked, "Sri Lanka").index
    assert W.summary(linked).symmetric_links
    assert W.compare(w, linked).only_first == 0
    assert set(linked.raw.data) == {1}
    assert W.components(W.link_islands(w, frame, groups=True)).count == 1 < W.components(linked).count


def test_left_out_regions_are_skipped_by_every_method(world):
    frame, w = world
    mainland = pickle.loads(pickle.dumps(W.drop_islands(w)))
    rest = frame.drop(w.islands)
    got = sc.autocorrelation.moran(frame["life_expectancy"], mainland)
    assert got.z == pytest.approx(sc.autocorrelation.moran(rest["life_expectancy"], W.queen(rest)).z)
    fits = [
        sc.models.fit(f, "life_expectancy", ["log_gdp_per_capita"], mainland, "lag") for f in (frame, rest)
    ]
    assert fits[0].params.to_numpy() == pytest.approx(fits[1].params.to_numpy())
    assert W.components(W.drop_islands(w, groups=True)).count == 1


@pytest.mark.parametrize("kind", ["W", "Graph"])
def test_libpysal_round_trip(world, kind):
    back = W.from_libpysal(W.to_libpysal(world[1], kind), style="raw")
    assert back.ids.tolist() == world[1].ids.tolist()
    assert back.matrix.toarray() == pytest.approx(world[1].matrix.toarray())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("suffix", "write"), [("gal", W.to_gal), ("gwt", W.to_gwt)])
def test_libpysal_reads_our_files(load, tmp_path, suffix, write):
    import libpysal

    frame = load("nc_sids").frame  # its index has spaces, so the FIPS code must stand in
    w, path = W.knn(frame, 3), tmp_path / f"w.{suffix}"
    path.write_text(write(w, frame))
    back = W.from_libpysal(libpysal.io.open(str(path)).read())
    rows = back.ids.astype(str).get_indexer(frame["fips"].astype(str))
    assert back.matrix[rows][:, rows].toarray() == pytest.approx(w.matrix.toarray())


def test_the_lag_is_the_sum_of_its_terms_even_with_gaps(world):
    frame, w = world
    terms = W.lag_terms(frame["life_expectancy"], w, "Spain")
    known = frame.loc[W.neighbours(w, "Spain").index, "life_expectancy"].dropna()
    assert W.lag_terms(frame["life_expectancy"], w, "Japan").empty
    assert terms["product"].sum() == pytest.approx(known.mean())
    assert W.spatial_lag(frame["life_expectancy"], w).lag["Spain"] == pytest.approx(known.mean())


def test_powers_fill_in_and_reordering_narrows_the_band(load):
    frame = load("georgia").frame
    w = W.queen(frame)
    cube, ordered = W.power(w, 3), W.reorder(w)
    assert cube.table().to_numpy() == pytest.approx(np.linalg.matrix_power(w.matrix.toarray(), 3))
    assert cube.density[0] < cube.density[1] < cube.density[2] == np.mean(cube.table().to_numpy() > 0)
    assert W.power(ordered, 1).band < W.power(w, 1).band / 4
    assert W.compare(w, ordered).jaccard == 1
    before, after = (sc.autocorrelation.moran(frame["pct_bach"], each).z for each in (w, ordered))
    assert before == pytest.approx(after)


def test_a_gal_file_with_spaces_in_its_ids_reads_back(world, tmp_path):
    frame, w = world
    frame.to_file(tmp_path / "map.gpkg", index=False)
    (tmp_path / "w.gal").write_text(W.to_gal(w, frame), encoding="utf-8")
    assert (sc.read([tmp_path / "map.gpkg", tmp_path / "w.gal"]).weights.matrix != w.matrix).nnz == 0
