"""LM tests of OLS against SARMA(p, q): lags of y by p weights, and an error with q. See Anselin (2001).

The scores at zero are e′Wᵢy/σ² for each λᵢ and e′Wⱼe/σ² for each ρⱼ. Two of them have the covariance

    tr(Wᵢ′Wⱼ + WᵢWⱼ),   plus (WᵢXβ)′M(WⱼXβ)/σ² if both belong to a lag,

where M takes out X. A moving average and an autoregression of the error have the same score at zero.
"""

from collections.abc import Sequence

import numpy as np

from spatial_core.diagnostics.lagrange import require_ols
from spatial_core.errors import InputError, Notice
from spatial_core.models.design import same_rows
from spatial_core.models.fitting import estimate, several
from spatial_core.models.islands import level_notices, with_islands
from spatial_core.models.result import Fit
from spatial_core.notices import inherited, warns
from spatial_core.results import TestResult, Tests
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal

_REPEATED = 1e-9  # a combination of standardised scores with a smaller variance is rounding
_FEWER = Notice(
    "Some of the terms cannot be told apart at zero, as when a W repeats others or the model has no "
    "regressor. The degrees of freedom count only the distinct ones.",
    code="repeated_scores",
)


@warns
@takes_libpysal
def higher_order_lm_tests(
    fit: Fit, w: Sequence[Weights], w_error: Sequence[Weights] | None = None
) -> Tests[TestResult]:
    """lm_lags, lm_errors and their joint test lm_sarma, with one parameter for each W.

    Parameters
    ----------
    fit : Fit
        An OLS or SLX fit. If it has `islands="intercept"`, the row sums of each W of the lag join X.
    w : list of Weights
        The p weights of the lag.
    w_error : list of Weights, optional
        The q weights of the error; by default the same.

    Returns
    -------
    Tests
        The tests, on p, q and p + q degrees of freedom.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> tests = sc.diagnostics.higher_order_lm_tests(ols, [w, sc.weights.ring(w, 2)])
    >>> print(f"{tests['lm_sarma'].statistic:.3f} on {tests['lm_sarma'].df}")
    9.087 on 4
    """
    require_ols(fit, "The LM tests with several W examine")
    lags = [same_rows(one, fit.design.w) for one in several(w)]
    errors = lags if w_error is None else [same_rows(one, fit.design.w) for one in several(w_error)]
    if not (lags and errors):
        raise InputError("These tests need at least one W for the lag and one for the error. Pass a list.")
    weights = [*lags, *errors]
    for one in weights:
        one.require_links()
    design = with_islands(fit.design, fit.design.islands, lags)
    e = estimate(design, fit.model).residuals.to_numpy()
    sigma2 = e @ e / len(e)
    lagged = [one.matrix @ design.y for one in lags] + [one.matrix @ e for one in errors]
    scores = np.array(lagged) @ e / sigma2
    cov = np.array([[a.matrix.multiply(b.matrix + b.matrix.T).sum() for b in weights] for a in weights])
    q = np.linalg.qr(design.x)[0]
    means = np.column_stack([one.matrix @ (design.y - e) for one in lags])
    means = means - q @ (q.T @ means)
    p = len(lags)
    cov[:p, :p] += means.T @ means / sigma2

    def test(name: str, part: slice, notices: tuple[Notice, ...]) -> TestResult:
        sd = np.sqrt(np.diag(cov)[part])
        variances, axes = np.linalg.eigh(cov[part, part] / np.outer(sd, sd))
        distinct = variances > _REPEATED
        along = (scores[part] / sd) @ axes[:, distinct]
        notices += () if distinct.all() else (_FEWER,)
        return TestResult.chi_squared(
            name, (along**2 / variances[distinct]).sum(), len(along), notices=notices
        )

    of_lag = inherited(fit) + level_notices(design, lags)
    return Tests(
        lm_lags=test("LM, all lags", slice(p), of_lag),
        lm_errors=test("LM, all errors", slice(p, None), inherited(fit)),
        lm_sarma=test(f"LM, SARMA({p}, {len(errors)})", slice(None), of_lag),
    )
