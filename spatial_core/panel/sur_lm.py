"""LM tests for a spatial error or lag in seemingly unrelated regressions. See Anselin (1988), ch. 10.

Let E hold the residuals of the fit without λ and ρ, a column for each period, and let Σ = E′E/N. With ẽₜ as
column t of EΣ⁻¹, the scores are ẽₜ′Weₜ for ρₜ and ẽₜ′Wyₜ for λₜ. The first have the covariance

    tr(WW) I + tr(W′W) Σ⁻¹ ∘ Σ,

and the second add to it the part of WXₜβₜ that the regressors of the system cannot explain.
"""

import numpy as np

from spatial_core.errors import InputError
from spatial_core.models.islands import level_notices
from spatial_core.models.ml.information import invert
from spatial_core.notices import inherited, warns
from spatial_core.panel.design import shape
from spatial_core.panel.sur import SurFit, sur_fit
from spatial_core.panel.sur_likelihood import precision_of
from spatial_core.results import TestResult, Tests


@warns
def sur_lm_tests(fit: SurFit) -> Tests[TestResult]:
    """sur_error and sur_lag, that ρ or λ is zero in every period, and sur_diagonal, that Σ is diagonal.

    The last is Breusch and Pagan's (1980) test, N Σ r² over the pairs of periods. If it does not reject,
    fitting the periods together gains little. Each of the first two also reacts to the other's dependence.

    Parameters
    ----------
    fit : SurFit
        The result of `sc.panel.fit` with `effects="sur"`. Only its variables and periods are used.

    Returns
    -------
    Tests
        The tests, by key.

    Examples
    --------
    >>> panel = sc.panel.draw(w, periods=3, lam=0.5).panel
    >>> fit = sc.panel.fit(panel, "y ~ x", w, effects="sur")
    >>> print(f"{sc.panel.sur_lm_tests(fit)['sur_lag'].statistic:.3f}")
    29.099
    """
    if not isinstance(fit, SurFit):
        raise InputError("These tests are for one equation per period. Fit the panel with effects='sur'.")
    design = fit.design
    design.w.require_links()
    n, t = shape(design)
    w = design.w.matrix
    plain = sur_fit(design, "slx" if design.lagged else "ols", "ml", 1, small_sample=True)
    e = plain.residuals.to_numpy().reshape(n, t)
    y = design.y.reshape(n, t)
    sigma = e.T @ e / n
    precision = precision_of(sigma)
    error_score = (e @ precision * (w @ e)).sum(axis=0)
    lag_score = (e @ precision * (w @ y)).sum(axis=0)
    traces = w.multiply(w.T).sum() * np.eye(t) + w.power(2).sum() * precision * sigma

    # The products of all regressors and of each WXₜβₜ, weighted by Σ⁻¹; then those of the latter, net of X.
    bases = [np.linalg.qr(design.x[period::t])[0] for period in range(t)]
    columns = np.hstack([*bases, w @ (y - e)])
    owner = np.append(np.repeat(np.arange(t), len(design.names)), np.arange(t))
    products = columns.T @ columns * precision[np.ix_(owner, owner)]
    from_mean = products[-t:, -t:] - products[-t:, :-t] @ invert(products[:-t, :-t]) @ products[:-t, -t:]

    # Separate regressions give the residuals of the model whose Σ is diagonal.
    separate = np.column_stack([y[:, j] - q @ (q.T @ y[:, j]) for j, q in enumerate(bases)])
    correlations = np.corrcoef(separate.T)[np.triu_indices(t, 1)]

    notices = inherited(design, plain)
    error = error_score @ invert(traces) @ error_score
    lag = lag_score @ invert(traces + from_mean) @ lag_score
    diagonal = n * correlations @ correlations
    return Tests(
        sur_error=TestResult.chi_squared("LM error", error, t, notices=notices),
        sur_lag=TestResult.chi_squared("LM lag", lag, t, notices=notices + level_notices(design, [design.w])),
        sur_diagonal=TestResult.chi_squared("Breusch–Pagan", diagonal, len(correlations), notices=notices),
    )
