"""The route for very large maps, tried on smaller ones against the usual route."""

import copy

import numpy as np
import pytest

import spatial_core as sc
from spatial_core.linalg import operator
from spatial_core.linalg.ldl import Qdldl, ScipyLdl


@pytest.fixture(scope="module")
def lattice(load):
    return sc.weights.queen(load("lattice", size=110).frame)


@pytest.mark.parametrize("model", ["lag", "error"])
@pytest.mark.parametrize("truth", [-1.3, -0.4, 0.0, 0.6, 0.95, 0.999])
def test_a_guided_fit_equals_the_usual_one(lattice, monkeypatch, model, truth):
    frame = sc.simulate.draw(lattice, model, beta=1, **{"lam" if model == "lag" else "rho": truth}).frame
    usual = sc.models.fit(frame, "y", ["x"], lattice, model)
    monkeypatch.setattr(operator, "_VERY_LARGE", 0)
    guided = sc.models.fit(frame, "y", ["x"], copy.copy(lattice), model)
    assert (abs(guided.params - usual.params) < 1e-4 * usual.bse).all()
    assert guided.llf == pytest.approx(usual.llf, abs=1e-4)
    np.testing.assert_allclose(guided.bse, usual.bse, rtol=1e-4)


def test_it_needs_few_factorisations(load, monkeypatch):
    w = sc.weights.rook(load("lattice", size=180).frame)
    frame = sc.simulate.draw(w, lam=0.6, beta=1).frame
    updates = []
    for kind in (Qdldl, ScipyLdl):
        monkeypatch.setattr(kind, "update", lambda *given, update=kind.update: updates.append(update(*given)))
    assert sc.models.fit(frame, "y", ["x"], w, "lag").params["lambda"] == pytest.approx(0.6, abs=0.02)
    assert 2 <= len(updates) <= 6


def test_probes_that_disagree_give_way_to_the_exact_trace(load, monkeypatch):
    w = sc.weights.queen(load("boston").frame)
    exact = w.operator.traces(0.5).gtg
    monkeypatch.setattr(operator, "_VERY_LARGE", 0)
    assert copy.copy(w).operator.traces(0.5).gtg == pytest.approx(exact, rel=1e-9)
