"""The lag model y = λWy + Xβ + ε, the error model y = Xβ + u with u = ρWu + ε, and their impacts."""

import numpy as np
from numpy.linalg import eigvals, inv, slogdet
from scipy.optimize import least_squares, minimize_scalar


def lag_ml(y: np.ndarray, X: np.ndarray, W: np.ndarray) -> dict:
    """The spatial lag model y = λWy + Xβ + ε, by maximum likelihood (Ord 1975).

    Parameters
    ----------
    y, X, W : ndarray
        The outcome, the regressors and the weights.

    Returns
    -------
    dict
        `beta`, `lam`, `sigma2` and the log-likelihood `llf`.

    Examples
    --------
    >>> print(round(sc.textbook.lag_ml(y, X, W)["lam"], 3))
    0.423
    """
    n = len(y)

    # Regress y and Wy on X. At any λ, β = b_O − λ b_L and the residuals are e_O − λ e_L.
    b_O = inv(X.T @ X) @ X.T @ y
    b_L = inv(X.T @ X) @ X.T @ W @ y
    e_O = y - X @ b_O
    e_L = W @ y - X @ b_L

    def sigma2(lam: float) -> float:
        e = e_O - lam * e_L
        return e @ e / n

    # log L = −(n/2)(log 2πσ² + 1) + log|I − λW|
    def loglik(lam: float) -> float:
        jacobian = slogdet(np.eye(n) - lam * W).logabsdet
        return -n / 2 * (np.log(2 * np.pi * sigma2(lam)) + 1) + jacobian

    # λ lies between the reciprocals of the extreme eigenvalues of W
    roots = eigvals(W).real
    bounds = 1 / roots.min(), 1 / roots.max()
    lam = minimize_scalar(lambda lam: -loglik(lam), bounds=bounds, options={"xatol": 1e-10}).x
    return {"beta": b_O - lam * b_L, "lam": lam, "sigma2": sigma2(lam), "llf": loglik(lam)}


def error_ml(y: np.ndarray, X: np.ndarray, W: np.ndarray) -> dict:
    """The spatial error model y = Xβ + u with u = ρWu + ε, by maximum likelihood (Ord 1975).

    Parameters
    ----------
    y, X, W : ndarray
        The outcome, the regressors and the weights.

    Returns
    -------
    dict
        `beta`, `rho`, `sigma2` and the log-likelihood `llf`.

    Examples
    --------
    >>> print(round(sc.textbook.error_ml(y, X, W)["rho"], 3))
    0.547
    """
    n = len(y)

    # At any ρ, filter both sides with B = I − ρW, and least squares gives β and σ²
    def given(rho: float) -> dict:
        B = np.eye(n) - rho * W
        y_star = B @ y
        X_star = B @ X
        beta = inv(X_star.T @ X_star) @ X_star.T @ y_star
        e = y_star - X_star @ beta
        sigma2 = e @ e / n
        # log L = −(n/2)(log 2πσ² + 1) + log|I − ρW|
        llf = -n / 2 * (np.log(2 * np.pi * sigma2) + 1) + slogdet(B).logabsdet
        return {"beta": beta, "rho": rho, "sigma2": sigma2, "llf": llf}

    # ρ lies between the reciprocals of the extreme eigenvalues of W
    roots = eigvals(W).real
    bounds = 1 / roots.min(), 1 / roots.max()
    rho = minimize_scalar(lambda rho: -given(rho)["llf"], bounds=bounds, options={"xatol": 1e-10}).x
    return given(rho)


def lag_2sls(y: np.ndarray, X: np.ndarray, W: np.ndarray) -> dict:
    """The spatial lag model by two-stage least squares (Kelejian and Prucha 1998).

    Parameters
    ----------
    y, X, W : ndarray
        The outcome, the regressors and the weights.

    Returns
    -------
    dict
        `beta`, `lam`, and the covariance `cov` of both.

    Examples
    --------
    >>> print(round(sc.textbook.lag_2sls(y, X, W)["lam"], 3))
    0.461
    """
    # Wy is endogenous. Its instruments are the neighbours' regressors, and their neighbours'.
    Z = np.column_stack([X, W @ y])
    H = np.column_stack([X, W @ X[:, 1:], W @ W @ X[:, 1:]])

    # First stage: Ẑ = H(H′H)⁻¹H′Z
    Z_hat = H @ inv(H.T @ H) @ H.T @ Z

    # Second stage: δ = (Ẑ′Ẑ)⁻¹Ẑ′y
    delta = inv(Z_hat.T @ Z_hat) @ Z_hat.T @ y

    # The residuals take Z itself, not Ẑ
    e = y - Z @ delta
    sigma2 = e @ e / (len(y) - len(delta))
    return {"beta": delta[:-1], "lam": delta[-1], "cov": sigma2 * inv(Z_hat.T @ Z_hat)}


def error_gm(y: np.ndarray, X: np.ndarray, W: np.ndarray) -> dict:
    """The spatial error model by generalised moments (Kelejian and Prucha 1999).

    Parameters
    ----------
    y, X, W : ndarray
        The outcome, the regressors and the weights.

    Returns
    -------
    dict
        `beta` and `rho`.

    Examples
    --------
    >>> print(round(sc.textbook.error_gm(y, X, W)["rho"], 3))
    0.383
    """
    n = len(y)

    # OLS is consistent, so its residuals estimate u
    u = y - X @ inv(X.T @ X) @ X.T @ y
    u = u / u.std()  # the scale does not change ρ, and this one gives the search a good start

    # With ε = u − ρWu: E ε′ε/n = σ², E ε′W′Wε/n = σ² tr(W′W)/n, and E ε′Wε/n = 0
    def gaps(parameters: np.ndarray) -> list[float]:
        rho, sigma2 = parameters
        e = u - rho * W @ u
        We = W @ e
        return [e @ e / n - sigma2, We @ We / n - sigma2 * np.trace(W.T @ W) / n, e @ We / n]

    rho = least_squares(gaps, [0.0, 1.0], ftol=None, gtol=None, xtol=1e-12).x[0]

    # Feasible GLS: least squares on the filtered data
    y_star = y - rho * W @ y
    X_star = X - rho * W @ X
    return {"beta": inv(X_star.T @ X_star) @ X_star.T @ y_star, "rho": rho}


def impacts(W: np.ndarray, lam: float, beta: float, theta: float = 0.0) -> dict[str, float]:
    """The average impacts of one regressor in y = λWy + βx + θWx + … (LeSage and Pace 2009).

    Parameters
    ----------
    W : ndarray
        The weights.
    lam, beta, theta : float
        The coefficients of Wy, x and Wx.

    Returns
    -------
    dict
        The `direct`, `indirect` and `total` impact.

    Examples
    --------
    >>> print(round(sc.textbook.impacts(W, lam=0.5, beta=1.0)["total"], 3))
    2.0
    """
    n = len(W)

    # Entry (i, j) is the change in y in region i when x rises by one in region j
    S = inv(np.eye(n) - lam * W) @ (beta * np.eye(n) + theta * W)

    direct = np.trace(S) / n
    total = S.sum() / n
    return {"direct": direct, "indirect": total - direct, "total": total}


def within(y: np.ndarray, X: np.ndarray, periods: int) -> dict:
    """The within estimator of yᵢₜ = xᵢₜβ + μᵢ + εᵢₜ, with a fixed effect μᵢ for each region.

    Parameters
    ----------
    y, X : ndarray
        The outcome and the regressors, with the periods of each region together. X has no constant.
    periods : int
        How many rows each region has.

    Returns
    -------
    dict
        `beta`, its covariance `cov`, and the `effects` μ.

    Examples
    --------
    >>> panel = sc.panel.draw(w, periods=5, beta=2.0).panel
    >>> print(sc.textbook.within(panel["y"].to_numpy(), panel[["x"]].to_numpy(), 5)["beta"].round(2))
    [1.91]
    """
    regions = len(y) // periods

    # Q = I ⊗ (I − ιι′/T) takes each region's mean from its rows, and so removes μ
    Q = np.kron(np.eye(regions), np.eye(periods) - 1 / periods)

    # β = (X′QX)⁻¹X′Qy. A spatial panel applies the lag or the error model to Qy and QX in the same way.
    beta = inv(X.T @ Q @ X) @ X.T @ Q @ y

    # Each mean that was removed costs one degree of freedom
    e = Q @ (y - X @ beta)
    sigma2 = e @ e / (len(y) - regions - len(beta))

    effects = (y - X @ beta).reshape(regions, periods).mean(axis=1)
    return {"beta": beta, "cov": sigma2 * inv(X.T @ Q @ X), "effects": effects}
