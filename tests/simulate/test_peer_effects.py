"""The reflection problem."""

import numpy as np
import pytest
from scipy import optimize, stats

import spatial_core as sc


@pytest.fixture(scope="module")
def lattice(load):
    frame = load("lattice", size=14).frame
    return frame, sc.weights.rook(frame)


def test_influence_and_mere_resemblance_give_one_map_in_groups_and_two_with_overlap(lattice):
    following = sc.simulate.reflection(*lattice, lam=0.5)
    resembling = sc.simulate.reflection(*lattice, theta=2, rho=0.5)
    np.testing.assert_allclose(following.groups.y, resembling.groups.y)
    assert following.groups.lam == pytest.approx((-0.9, 0.95)) and not following.groups.identified
    assert np.abs(following.overlapping.y - resembling.overlapping.y).max() > 0.3
    assert following.overlapping.lam[0] > 0 > resembling.overlapping.lam[0]
    assert np.ptp(following.membership.value_counts()) <= 1


@pytest.mark.parametrize("world", ["groups", "overlapping"])
def test_the_edge_of_the_region_is_where_a_dense_likelihood_ratio_rejects(lattice, world):
    found = sc.simulate.reflection(*lattice, lam=0.3, theta=1, rho=0.2)
    same = np.equal.outer(*[found.membership.to_numpy()] * 2)
    w = same / same.sum(axis=1, keepdims=True) if world == "groups" else lattice[1].matrix.toarray()
    y, x, eye = getattr(found, world).y.to_numpy(), found.x.to_numpy(), np.eye(len(w))
    omega = np.linalg.eigvals(w).real

    def deviance(lam, theta, rho):
        if max(lam, rho) >= 1:
            return np.inf
        filtered = (eye - rho * w) @ np.column_stack([np.ones(len(y)), x, y - lam * w @ y - theta * w @ x])
        sse = np.linalg.lstsq(filtered[:, :2], filtered[:, 2])[1][0]
        return len(y) * np.log(sse) - 2 * np.log(np.abs((1 - lam * omega) * (1 - rho * omega))).sum()

    least = optimize.minimize(lambda p: deviance(*p), [0.3, 1, 0.2], method="Nelder-Mead").fun
    region = getattr(found, world).region
    middle = region.iloc[len(region) // 2]
    for theta in middle:
        at_edge = optimize.minimize_scalar(
            lambda rho, theta=theta: deviance(middle.name, theta, rho), bounds=(-0.95, 0.99)
        )
        assert at_edge.fun - least == pytest.approx(stats.chi2.isf(0.05, 2), abs=0.05)


def test_without_a_spillover_of_x_influence_and_shared_shocks_can_change_places(load):
    frame = load("lattice", size=20).frame
    w = sc.weights.rook(frame)
    shared, influence = sc.simulate.reflection(frame, w, rho=0.8).overlapping.pieces
    assert shared.index.min() < 0 < shared.index.max() < influence.index.min() < 0.8 < influence.index.max()
    assert len(sc.simulate.reflection(frame, w, lam=0.5).overlapping.pieces) == 1
