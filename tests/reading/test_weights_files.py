"""Weights in each format give the same W, matched by what the map supports."""

import struct

import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

import spatial_core as sc
from spatial_core.data.places import centres, is_drawing

ORDER = np.random.default_rng(3).permutation(40)


@pytest.fixture(scope="module")
def links(towns):
    """Links that are not mutual, so that a transposed matrix would show."""
    return sc.weights.knn(towns, 3).raw.toarray()


@pytest.fixture
def outline(save, towns):
    return save("map.gpkg", towns)


def gal(matrix, ids, header="40"):
    rows = (
        f"{ids[i]} {int(row.sum())}\n{' '.join(map(str, ids[row > 0]))}\n" for i, row in enumerate(matrix)
    )
    return f"{header}\n{''.join(rows)}"


def swm(matrix, ids):
    raw = b"VERSION@10.1;UNIQUEID@code;SPATIALREFNAME@Unknown;FIXEDWEIGHTS@False\n" + struct.pack(
        "<2i", 40, 0
    )
    for id, row in zip(ids, matrix, strict=True):
        raw += struct.pack("<2i3i4d", id, 3, *ids[row > 0], *row[row > 0], row.sum())
    return raw


def written(form, path, links, towns):
    ids = towns["code"].to_numpy()
    labelled = pd.DataFrame(links, ids, ids).iloc[ORDER, ORDER]
    named = pd.DataFrame(links, towns["name"], towns["name"]).iloc[ORDER, ORDER[::-1]]
    i, j = links.nonzero()
    pairs = pd.DataFrame({"focal": ids[i], "neighbor": ids[j], "weight": 1 / 3})
    triples = pairs.to_csv(sep=" ", header=False, index=False)
    writers = {
        "labelled.csv": labelled.to_csv,
        "names_in_other_orders.csv": named.to_csv,
        "decimal_commas.csv": lambda path: (labelled / 3).to_csv(path, sep=";", decimal=","),
        "blank_zeros.csv": labelled.replace(0, np.nan).to_csv,
        "labels_last.csv": lambda path: labelled.assign(note="x", id=labelled.index).to_csv(
            path, index=False
        ),
        "header_only.csv": lambda path: labelled.add_prefix("X").to_csv(path, index=False),
        "write_table.txt": lambda path: labelled.to_csv(path, sep=" ", index_label=False),
        "r_default.csv": pd.DataFrame(links, range(1, 41), [f"V{k}" for k in range(1, 41)]).to_csv,
        "pandas_default.csv": pd.DataFrame(links).to_csv,
        "bare.txt": lambda path: np.savetxt(path, links / 3),
        "bare.csv": lambda path: np.savetxt(path, links, "%d", ","),
        "labelled.xlsx": lambda path: named.to_excel(path, startrow=2, startcol=1),
        "bare.xlsx": lambda path: pd.DataFrame(links).to_excel(path, header=False, index=False),
        "spmat.txt": lambda path: path.write_text("40\n" + labelled.to_csv(sep=" ", header=False)),
        "spatwmat.dta": lambda path: pd.DataFrame(links).add_prefix("m").to_stata(path, write_index=False),
        "dense.mat": lambda path: io.savemat(path, {"W": links, "n": 40}),
        "sparse.mat": lambda path: io.savemat(path, {"W": sparse.csc_array(links)}, do_compression=True),
        "market.mtx": lambda path: io.mmwrite(path, sparse.coo_array(links)),
        "arcgis.swm": lambda path: path.write_bytes(swm(links, ids)),
        "arcgis.txt": lambda path: path.write_text("code\n" + triples),
        "kernel.kwt": lambda path: path.write_text(f"0 40 map code\n{ids[0]} {ids[0]} 1\n{triples}"),
        "triples.dat": lambda path: path.write_text(triples),
        "pairs.csv": lambda path: pairs.to_csv(path, index=False),
    }
    writers[form](path)
    return path


FORMS = """labelled.csv names_in_other_orders.csv decimal_commas.csv blank_zeros.csv header_only.csv
write_table.txt r_default.csv pandas_default.csv bare.txt bare.csv labelled.xlsx bare.xlsx spmat.txt
spatwmat.dta dense.mat sparse.mat market.mtx arcgis.swm arcgis.txt kernel.kwt triples.dat pairs.csv
labels_last.csv"""


@pytest.mark.parametrize("form", FORMS.split())
def test_every_format_gives_the_same_weights(outline, tmp_path, links, towns, form):
    data = sc.read([outline, written(form, tmp_path / form, links, towns)])
    np.testing.assert_allclose(data.weights.matrix.toarray(), links / 3)
    assert list(data.frame.columns) == ["code", "name", "geometry"]


@pytest.mark.parametrize("first", [0, 1])
def test_ids_go_to_the_numbering_under_which_neighbours_touch(save, towns, first):
    queen = sc.weights.queen(towns).raw.toarray()
    frame = towns.assign(MAP_=np.arange(2, 42), OLD_ID=ORDER[::-1] + first, POLYID=ORDER + first)
    data = sc.read([save("a.gpkg", frame), save("a.gal", gal(queen, ORDER + first))])
    np.testing.assert_array_equal(data.weights.raw.toarray(), queen)
    assert "“POLYID”: 40 of 40 ids match; neighbours touch" in data.notices[0]


def test_a_named_id_that_the_map_refutes_is_asked(save, ask, towns, links):
    paths = [
        save("a.gpkg", towns.assign(id=ORDER + 1)),
        save("a.gal", gal(links, np.arange(1, 41), "0 40 a id")),
    ]
    question = ask(paths)
    assert question.choices[0] == "row number" and "only" in question.labels[question.choices.index("id")]
    assert sc.read(paths, key="id").notices[0].gravity == "caution"


def test_a_bare_matrix_may_follow_the_alphabet_or_the_table(outline, save, towns, figures, links):
    for order, table in (
        (towns["name"].argsort(), []),
        (figures["value"].astype(int), [save("a.csv", figures)]),
    ):
        matrix = pd.DataFrame(links).iloc[order, order].to_csv(header=False, index=False)
        data = sc.read([outline, *table, save("w.csv", matrix)])
        np.testing.assert_array_equal(data.weights.raw.toarray(), links)


def test_a_matrix_of_another_map_is_never_used_unasked(outline, save, ask, links):
    shuffled = pd.DataFrame(links).iloc[ORDER, ORDER]
    assert "only" in ask([outline, save("w.csv", shuffled.to_csv(header=False, index=False))]).labels[0]
    with pytest.raises(sc.InputError, match="39 regions without labels, but the data have 40"):
        sc.read([outline, save("w.csv", shuffled.iloc[1:, 1:].to_csv(header=False, index=False))])


def test_a_flawed_matrix_does_not_pass_for_variables(outline, save, towns, links):
    labelled = pd.DataFrame(links, towns["code"], towns["code"])
    for flawed, message in (
        (labelled.iloc[:, 1:], "no column for 8256"),
        (labelled.replace(1, "yes"), "no numbers"),
    ):
        with pytest.raises(sc.InputError, match=message):
            sc.read([outline, save("w.csv", flawed.to_csv())])


def test_distances_are_told_from_weights(outline, save, ask, towns):
    distance = centres(towns).between(*np.indices((40, 40)))
    inverse = 1 / (distance + np.diag([np.inf] * 40))
    paths = [outline, save("d.csv", pd.DataFrame(distance).to_csv(header=False, index=False))]
    assert ask(paths).choices[0] == "inverse"
    np.testing.assert_allclose(sc.read(paths, third_column="inverse").weights.raw.toarray(), inverse)
    paths[1] = save("m.csv", pd.DataFrame(1000 * distance).astype(int).to_csv(header=False, index=False))
    np.testing.assert_allclose(
        sc.read(paths, third_column="inverse").weights.raw.toarray(), inverse / 1000, 0.01
    )
    paths[1] = save("w.csv", pd.DataFrame(inverse).to_csv(header=False, index=False))
    np.testing.assert_allclose(sc.read(paths).weights.raw.toarray(), inverse)


def test_an_answer_for_the_table_leaves_the_weights_alone(outline, save, figures, links):
    paths = [outline, save("a.csv", figures), save("a.gal", gal(links, np.arange(1, 41)))]
    for answers in ({"key": "name"}, {"key": "row number"}, {"key": "code", "weights_key": "row number"}):
        data = sc.read(paths, **answers)
        np.testing.assert_array_equal(data.weights.raw.toarray(), links)
        assert data.frame["value"].is_monotonic_increasing


def test_a_table_with_weights_needs_no_map(save, towns, figures):
    w = sc.weights.queen(towns)
    data = sc.read([save("a.csv", figures), save("a.gal", sc.weights.to_gal(w, towns))])
    moran = sc.autocorrelation.moran(data.frame["value"], data.weights).statistic
    assert moran == pytest.approx(sc.autocorrelation.moran(np.arange(40.0), w).statistic)
    xy, (i, j) = data.frame.get_coordinates().to_numpy(), data.weights.raw.nonzero()
    assert (
        np.linalg.norm(xy[i] - xy[j], axis=1).mean() < 0.45 * np.linalg.norm(xy[:, None] - xy, axis=2).mean()
    )
    assert is_drawing(sc.data.derive(data, "log", "value").frame.iloc[:9])
    with pytest.raises(sc.InputError, match="no map"):
        sc.weights.knn(data.frame, 3)
    for format in ("csv", "gpkg"):
        paths = [save(f"b.{format}", sc.data.export(data.frame, format))]
        back = sc.read([*paths, save("b.gal", sc.weights.to_gal(data.weights, data.frame))])
        assert is_drawing(back.frame) and (back.weights.raw != data.weights.raw).nnz == 0


@pytest.mark.parametrize("form", ["labelled.csv", "bare.csv"])
def test_a_panel_with_weights_needs_no_map(save, tmp_path, towns, links, form):
    rows = [
        (code, year, row + year / 8) for year in (2001, 2002, 2003) for row, code in enumerate(towns["code"])
    ]
    table = save("a.csv", pd.DataFrame(rows, columns=["county", "year", "gdp"]))
    data = sc.read([table, written(form, tmp_path / form, links, towns)])
    np.testing.assert_array_equal(data.weights.raw.toarray(), links)
    assert data.panel.loc[(towns["code"][5], 2002), "gdp"] == 5 + 2002 / 8


@pytest.mark.parametrize("style", ["row", "raw", "binary", "spectral"])
@pytest.mark.parametrize("name", ["world", "boston", "columbus"])
def test_our_weights_name_a_key_of_our_table_and_come_back(load, save, name, style):
    frame = load(name).frame.iloc[:60]
    w = sc.weights.restyle(sc.weights.inverse_distance(frame), style)
    text = sc.weights.to_gwt(w, frame)
    data = sc.read([save("a.gpkg", sc.data.export(frame)), save("a.gwt", text)])
    np.testing.assert_allclose(data.weights.matrix.toarray(), w.matrix.toarray())
    key, first = text.split()[3:5]
    assert str(int(first)) == first == str(data.frame[key].iloc[0])
