import numpy as np
import pytest

import spatial_core as sc
from tests.app.screen import rerun, results, text, visit


def test_the_address_sets_the_surface_and_fit_goes_back():
    app = visit("kriging?nugget=0.05&psill=0.59&range=900&at=179500,331000&nmax=20&sel=3")
    model = sc.geostat.Variogram("spherical", 0.05, 0.59, 900)
    want = sc.geostat.krige(sc.load("meuse").frame, "log_zinc", model, [179500, 331000], nmax=20, without=[3])
    assert f"{want.prediction[0]:.3f}" in text(app) and f"{want.se[0]:.3f}" in text(app)
    next(button for button in app.button if button.label == "Fit").click()
    assert "nugget" not in rerun(app).query_params


def test_a_sill_does_not_outlive_its_variable():
    app = visit("variogram?psill=0.3")
    app.selectbox(key="setting-y").set_value("zinc")
    assert "psill" not in rerun(app).query_params


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("kriging?model=gaussian&nugget=0&range=1500", "ill-conditioned"),
        ("kriging?trend=covariates&x=elev", "add a table of places"),
        ("kriging?nugget=0&psill=0", "both zero"),
        ("variogram?y=x", "no sill"),
        ("kriging?block=5&trend=known", "simple block kriging"),
        ("kriging?data=columbus&trend=covariates", "universal kriging"),
        ("variogram?view=cloud&pick=pair.7&axes=1&direction=45&model=matern", "The pair"),
        ("cross-validation?nugget=0.01&psill=0.12", "too small"),
    ],
)
def test_screens_say_what_they_did(link, words):
    assert words in text(visit(link))


def test_a_draw_is_rougher_than_the_prediction():
    found = results(visit("kriging?method=simulation&cells=2500"))
    assert np.diff(found["simulate_field"].values).std() > 1.5 * np.diff(found["krige"].prediction).std()
