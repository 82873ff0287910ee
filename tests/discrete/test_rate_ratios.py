"""Rate ratios and the information criteria of count models, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatial_core as sc


def test_the_rate_ratio_of_two_groups_and_its_bic():
    frame = pd.DataFrame(
        {"y": [3, 5, 4, 6, 20, 26, 22, 24], "group": [0] * 4 + [1] * 4, "e": [10] * 4 + [20] * 4}
    )
    fit = sc.discrete.counts(frame, "y ~ group", exposure="e")
    ratio, se = (92 / 80) / (18 / 40), np.sqrt(1 / 92 + 1 / 18)
    expected = ratio * np.exp(stats.norm.ppf([0.5, 0.05, 0.95]) * se)
    np.testing.assert_allclose(fit.rate_ratios(0.9).loc["group"], expected, rtol=1e-6)
    llf = stats.poisson.logpmf(frame["y"], [18 / 4] * 4 + [92 / 4] * 4).sum()
    assert fit.bic == pytest.approx(2 * np.log(8) - 2 * llf)
