import numpy as np
import pytest

import spatial_core as sc

F = sc.filtering
MODEL = "log_value", ["crime", "nox", "rooms"]


@pytest.fixture(scope="module")
def boston(load):
    return load("boston").frame, sc.weights.queen(load("boston").frame)


@pytest.mark.parametrize(
    "build", [sc.weights.queen, lambda frame: sc.weights.knn(frame, 5), F.spanning_weights]
)
def test_the_sparse_solver_finds_the_outer_patterns(boston, build):
    w = build(boston[0])
    everything, outer = F.moran_eigenvectors(w), F.moran_eigenvectors(w, 15)
    assert (everything.complete, outer.complete) == (True, False)
    assert outer.moran.to_numpy() == pytest.approx(everything.moran[outer.moran.index].to_numpy())
    assert outer.vectors.iloc[:, :5].to_numpy() == pytest.approx(
        everything.vectors.iloc[:, :5].to_numpy(), abs=1e-6
    )
    assert sc.autocorrelation.moran(F.pattern(outer, 20), w).statistic == pytest.approx(outer.moran.iloc[19])


def test_all_patterns_rebuild_the_variable_even_with_true_zero_eigenvalues():
    frame = sc.load("lattice", size=6).frame
    basis = F.moran_eigenvectors(sc.weights.rook(frame, style="binary"))
    assert F.rebuild(frame["patchy"], basis, 35).fitted.to_numpy() == pytest.approx(
        frame["patchy"].to_numpy()
    )
    part = F.rebuild(frame["patchy"], basis, 4)
    assert part.r2 == pytest.approx(1 - part.residuals.var() / frame["patchy"].var())
    assert abs(np.corrcoef(F.pattern(basis, 35), frame["chessboard"])[0, 1]) > 0.8


@pytest.mark.parametrize("rule", ["moran", "eigenvalue"])
def test_every_step_is_the_plain_regression_on_its_vectors(boston, rule):
    frame, w = boston
    result = F.spatial_filtering(frame, *MODEL, w, rule=rule)
    assert result.passed
    assert result.pvalue[-2] < 0.1
    assert (rule == "eigenvalue") == (result.selected.tolist() == list(range(len(result.selected))))
    for m in (0, 7, len(result.selected)):
        vectors = result.vectors.iloc[:, :m].add_prefix("v")
        plain = sc.models.fit(frame.join(vectors), MODEL[0], [*MODEL[1], *vectors], w)
        step = F.filter_step(result, m)
        assert step.fit.table().to_numpy() == pytest.approx(plain.table().to_numpy()[:4])
        assert [step.z, step.r2] == pytest.approx([sc.diagnostics.residual_moran(plain).z, plain.r2])


def test_a_pattern_that_a_regressor_already_holds_is_passed_over(boston):
    frame, w = boston
    vectors = F.moran_eigenvectors(w).vectors.add_prefix("v")
    frame = frame.join(vectors).assign(wave=vectors["v1"] + 2 * vectors["v3"])
    result = F.spatial_filtering(frame, "log_value", ["rooms", "wave"], w, rule="eigenvalue")
    assert result.selected[:5].tolist() == [0, 1, 2, 4, 5]
    plain = sc.models.fit(frame, "log_value", ["rooms", "wave", *(f"v{j}" for j in result.selected)], w)
    assert result.z[-1] == pytest.approx(sc.diagnostics.residual_moran(plain).z)
    assert result.bse.to_numpy() == pytest.approx(plain.bse.to_numpy()[:3])
    assert result.abs_gamma == pytest.approx(plain.params.abs().to_numpy()[3:])


def test_the_first_patterns_give_the_first_steps_and_say_that_they_ran_out(boston):
    frame, w = boston
    basis = F.candidates(frame, *MODEL, w, rule="eigenvalue", count=20)
    short = F.spatial_filtering(frame, *MODEL, w, rule="eigenvalue", basis=basis)
    whole = F.spatial_filtering(frame, *MODEL, w, rule="eigenvalue").z
    assert short.z == pytest.approx(whole[: whole[:21].argmin() + 1])
    assert any("Not all patterns were candidates" in notice for notice in short.notices)


def test_row_order_and_units_do_not_change_the_selection(boston):
    frame, w = boston
    mixed = frame.sample(frac=1, random_state=1).assign(crime=lambda f: f["crime"] * 1e7)
    first, second = (
        F.spatial_filtering(frame, *MODEL, w),
        F.spatial_filtering(mixed, *MODEL, sc.weights.queen(mixed)),
    )
    assert first.selected.tolist() == second.selected.tolist()


def test_a_basis_is_reused_and_a_foreign_one_refused(boston, monkeypatch):
    frame, w = boston
    basis = F.candidates(frame, *MODEL, w)
    monkeypatch.delattr("spatial_core.filtering.selection.decompose")
    loose, strict = (F.spatial_filtering(frame, *MODEL, w, alpha=a, basis=basis) for a in (0.01, 0.5))
    assert 0 < len(loose.selected) < len(strict.selected)
    with pytest.raises(sc.InputError, match="belongs to other"):
        F.spatial_filtering(frame, "log_value", ["tax"], w, basis=basis)


@pytest.mark.parametrize("rule", ["moran", "eigenvalue"])
def test_negative_patterns_come_on_request(load, rule):
    w = sc.weights.rook(load("lattice").frame)
    frame = sc.simulate.draw(w, "error", rho=-0.7, beta=1).frame
    without = F.spatial_filtering(frame, "y", ["x"], w, rule=rule)
    assert (len(without.selected), without.passed) == (0, False)
    assert "negative patterns" in without.notices[-1]
    admitted = F.spatial_filtering(frame, "y", ["x"], w, rule=rule, negative=True)
    assert admitted.passed or rule == "eigenvalue"  # taking them in order need not succeed
    assert abs(admitted.z[-1]) < abs(admitted.z[0]) / 3
    assert (admitted.eigenvalues < 0).all()


def test_getis_follows_its_formula(load):
    frame = load("columbus").frame
    w, x = sc.weights.distance_band(frame, 0.8), frame["crime"].to_numpy()
    links = w.raw.toarray()
    expected = x * (links.sum(axis=1) / 48) / (links @ x / (x.sum() - x))
    split = F.getis(frame["crime"], w)
    assert split.filtered.to_numpy() == pytest.approx(expected)
    assert (split.filtered + split.spatial).to_numpy() == pytest.approx(x)
    fit = F.getis_regression(frame, "crime", ["income", "core"], w)
    design = np.column_stack([np.ones(49), F.getis(frame["income"], w).filtered, frame["core"]])
    assert fit.params.to_numpy() == pytest.approx(np.linalg.lstsq(design, expected)[0])
    curve = F.getis_curve(frame["crime"], frame, [0.01, 0.8, 99])
    assert curve.index.tolist() == [0.8]
    assert curve.loc[0.8, "after"] == pytest.approx(sc.autocorrelation.moran(expected, w).statistic)
    assert abs(curve.loc[0.8, "z_after"]) < curve.loc[0.8, "z_before"] / 2


def test_getis_names_its_obstacles_and_the_remedies_work(load):
    frame = load("columbus").frame
    w, centred = sc.weights.distance_band(frame, 0.5), frame["crime"] - 30
    with pytest.raises(sc.InputError, match="zero or negative"):
        F.getis(centred, w)
    with pytest.raises(sc.InputError, match="Raise the threshold"):
        F.getis(centred, w, shift=True)
    split = F.getis(centred, w, shift=True, keep_islands=True)
    assert split.spatial[w.islands].to_numpy() == pytest.approx(0)
    assert len(split.notices) == 3  # the islands of W, the shift, and what stayed unfiltered
