"""The interpolated log|I − λW| against its eigenvalues, and the search that it guides."""

import copy

import numpy as np
import pytest
from scipy import optimize, sparse

import spatial_core as sc
from spatial_core.linalg.operator import Operator
from spatial_core.linalg.search import first_peak

BUILDERS = {
    "bipartite": lambda load: sc.weights.rook(load("lattice", size=15).frame),
    "binary": lambda load: sc.weights.queen(load("georgia").frame, style="binary"),
    "one-way": lambda load: sc.weights.knn(load("baltimore").frame, 4),
}


def exact(operator, lams, order):
    omega = operator.eigenvalues
    a = 1 - np.multiply.outer(lams, omega)
    return (np.log(np.abs(a)) if order == 0 else -((omega / a) ** order).real).sum(axis=-1)


@pytest.mark.parametrize(("order", "error"), [(0, 1e-9), (1, 3e-8), (2, 1e-6)])
@pytest.mark.parametrize("kind", BUILDERS)
def test_the_value_and_its_derivatives(load, kind, order, error):
    operator = BUILDERS[kind](load).operator
    lams = np.append(np.linspace(-0.95, 0.95, 77), [0.99, 0.9975, 0.999]) * operator.end(1)
    found = operator.log_jacobian(lams, order)
    floor = error * -exact(operator, 0.0, 2) * operator.end(1) ** (2 - order)
    assert found == pytest.approx(exact(operator, lams, order), rel=error, abs=floor)
    assert found == pytest.approx([operator.log_jacobian(lam, order) for lam in lams], rel=1e-11, abs=1e-11)


def test_eigenvalues_on_the_unit_circle():
    """Rings of four one-way links have the eigenvalues ±i, whose singularities are the closest possible."""
    ring = np.roll(np.eye(4), 1, axis=1)
    operator = Operator(sparse.csr_array(sparse.kron(sparse.eye_array(50), ring, "csr")), None, 1.0)
    lams = np.linspace(-0.75, 0.99, 60)
    assert operator.log_jacobian(lams) == pytest.approx(50 * np.log1p(-(lams**4)), abs=2e-8)


def test_a_value_does_not_depend_on_earlier_ones(load):
    w = BUILDERS["one-way"](load)
    fresh = copy.copy(w)
    w.operator.log_jacobian(np.linspace(-0.5, 0.9, 9))
    assert w.operator.log_jacobian(0.37, 2) == fresh.operator.log_jacobian(0.37, 2)


@pytest.mark.parametrize("share", [-0.9, -0.79, -0.3, 0.0, 1e-4, np.tanh(10 / 32), 0.9, 0.997, 0.9995])
@pytest.mark.parametrize("kind", BUILDERS)
def test_the_peak_is_found_wherever_it_lies(load, kind, share):
    """A fit that is a straight line puts the peak where tr G equals its slope."""
    operator = BUILDERS[kind](load).operator
    peak = share * operator.end(1)
    rise = -exact(operator, peak, 1)
    found = first_peak(lambda lam: rise * lam, lambda _: rise, operator.log_jacobian)
    assert found.at == pytest.approx(peak, abs=2e-8)
    assert found.on_boundary == (share > 0.999)


@pytest.mark.parametrize("lam", [-0.5, 0.1, 0.6, 0.9])
@pytest.mark.parametrize("kind", ["bipartite", "one-way"])
def test_a_lag_fit_needs_few_factorisations(load, monkeypatch, kind, lam):
    w = BUILDERS[kind](load)
    y = np.asarray(sc.simulate.draw(w, lam=lam, seed=1).y)
    asked = []
    logdet = Operator.logdet
    monkeypatch.setattr(Operator, "logdet", lambda self, at: asked.append(at) or logdet(self, at))
    table = w.ids.to_frame().assign(y=y)
    estimate = sc.models.fit(table, "y", [], copy.copy(w), "lag").params["lambda"]

    def loss(at):
        return w.n / 2 * np.log(np.var(y - at * (w.matrix @ y))) - exact(w.operator, at, 0)

    best = optimize.minimize_scalar(loss, bounds=(-0.99, 0.99), options={"xatol": 1e-9}).x
    assert estimate == pytest.approx(best, abs=1e-6)
    # One-way links with a negative λ are also scanned for a second peak.
    assert len(asked) <= (10 if lam > 0 or kind == "bipartite" else 14)
