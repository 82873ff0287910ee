"""Tests for spatial autocorrelation, and the filter that removes it."""

import numpy as np
from numpy.linalg import eigh, inv
from scipy.special import ndtr


def moran(y: np.ndarray, W: np.ndarray) -> dict[str, float]:
    """Moran's I, with its moments under randomisation (Cliff and Ord 1981).

    Parameters
    ----------
    y, W : ndarray
        The values and the weights.

    Returns
    -------
    dict
        The `statistic`, its `expected` value and `variance`, and `z`.

    Examples
    --------
    >>> print(round(sc.textbook.moran(y, W)["statistic"], 3))
    0.5
    """
    n = len(y)
    z = y - y.mean()
    S0 = W.sum()
    S1 = ((W + W.T) ** 2).sum() / 2
    S2 = ((W.sum(axis=1) + W.sum(axis=0)) ** 2).sum()

    # I = (n / S0) z′Wz / z′z
    statistic = n / S0 * (z @ W @ z) / (z @ z)

    # Its mean and variance over all ways of dealing the values out to the regions
    expected = -1 / (n - 1)
    kurtosis = n * (z**4).sum() / (z @ z) ** 2
    first = n * ((n**2 - 3 * n + 3) * S1 - n * S2 + 3 * S0**2)
    second = kurtosis * ((n**2 - n) * S1 - 2 * n * S2 + 6 * S0**2)
    variance = (first - second) / ((n - 1) * (n - 2) * (n - 3) * S0**2) - expected**2
    score = (statistic - expected) / np.sqrt(variance)
    return {"statistic": statistic, "expected": expected, "variance": variance, "z": score}


def local_moran(y: np.ndarray, W: np.ndarray) -> dict[str, np.ndarray]:
    """Local Moran's I, with its moments given the region's own value (Anselin 1995).

    Parameters
    ----------
    y, W : ndarray
        The values and the weights.

    Returns
    -------
    dict
        For each region, the `statistic`, its `expected` value and its `variance`.

    Examples
    --------
    >>> print(sc.textbook.local_moran(y, W)["statistic"].mean().round(3))
    0.5
    """
    n = len(y)
    z = (y - y.mean()) / y.std()

    # Iᵢ = zᵢ Σⱼ wᵢⱼ zⱼ
    statistic = z * (W @ z)

    # Hold zᵢ, and draw its neighbours' values without replacement from the other n − 1
    others_mean = -z / (n - 1)
    others_variance = (n - z**2) / (n - 1) - others_mean**2
    sums = W.sum(axis=1)
    squares = (W**2).sum(axis=1)
    expected = z * sums * others_mean
    variance = z**2 * others_variance * ((n - 1) * squares - sums**2) / (n - 2)
    return {"statistic": statistic, "expected": expected, "variance": variance}


def lm_tests(y: np.ndarray, X: np.ndarray, W: np.ndarray) -> dict[str, float]:
    """The Lagrange multiplier tests after OLS (Anselin, Bera, Florax and Yoon 1996).

    Parameters
    ----------
    y, X, W : ndarray
        The outcome, the regressors and the weights.

    Returns
    -------
    dict
        Four statistics, each χ² with one degree of freedom under its null hypothesis.

    Examples
    --------
    >>> print(round(sc.textbook.lm_tests(y, X, W)["lm_lag"], 2))
    8.9
    """
    n = len(y)
    beta = inv(X.T @ X) @ X.T @ y
    e = y - X @ beta
    sigma2 = e @ e / n

    # The scores of ρ and of λ at zero
    d_error = e @ W @ e / sigma2
    d_lag = e @ W @ y / sigma2

    # Their variances: T = tr(W′W + WW), and D = (WXβ)′M(WXβ) / σ² + T
    M = np.eye(n) - X @ inv(X.T @ X) @ X.T
    T = np.trace(W.T @ W + W @ W)
    D = (W @ X @ beta) @ M @ (W @ X @ beta) / sigma2 + T

    return {
        "lm_error": d_error**2 / T,
        "lm_lag": d_lag**2 / D,
        "robust_lm_error": (d_error - T / D * d_lag) ** 2 / (T * (1 - T / D)),
        "robust_lm_lag": (d_lag - d_error) ** 2 / (D - T),
    }


def eigenvector_filter(y: np.ndarray, X: np.ndarray, W: np.ndarray, alpha: float = 0.1) -> dict:
    """Add Moran eigenvectors to X, smoothest first, until the residuals pass Moran's test (Griffith 2000).

    Parameters
    ----------
    y, X, W : ndarray
        The outcome, the regressors and the weights.
    alpha : float
        The two-sided p-value that the residuals must reach.

    Returns
    -------
    dict
        The `count` of eigenvectors, the `beta` of X, and Moran's I of the residuals as `moran`.

    Examples
    --------
    >>> sc.textbook.eigenvector_filter(y, X, W)["count"]
    6
    """
    n, k = X.shape
    C = (W + W.T) / 2 * n / W.sum()

    # The patterns are the eigenvectors of C with the mean removed, by falling Moran's I
    centre = np.eye(n) - 1 / n
    patterns = eigh(centre @ C @ centre).eigenvectors[:, ::-1]

    for count in range(n - k - 2):
        Z = np.column_stack([X, patterns[:, :count]])
        M = np.eye(n) - Z @ inv(Z.T @ Z) @ Z.T
        e = M @ y

        # Moran's I of regression residuals, with its mean and variance
        df = n - k - count
        statistic = e @ C @ e / (e @ e)
        expected = np.trace(M @ C) / df
        variance = (2 * np.trace(M @ C @ M @ C) + np.trace(M @ C) ** 2) / (df * (df + 2)) - expected**2
        if 2 * ndtr(-abs(statistic - expected) / np.sqrt(variance)) >= alpha:
            break
    beta = inv(Z.T @ Z) @ Z.T @ y
    return {"count": count, "beta": beta[:k], "moran": statistic}
