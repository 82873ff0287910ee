"""Dense-matrix versions of what the library computes sparsely."""

import numpy as np


def dense_information(moments, theta):
    """The expected information of a normal vector, given its mean and covariance at any parameters."""
    theta, slopes = np.array(theta), []
    precision = np.linalg.inv(moments(theta)[1])
    for move in np.diag(1e-6 * np.maximum(np.abs(theta), 1e-2)):
        (m1, v1), (m0, v0) = moments(theta + move), moments(theta - move)
        slopes.append(((m1 - m0) / (2 * move.sum()), precision @ (v1 - v0) / (2 * move.sum())))
    return np.array([[m @ precision @ n + (u * v.T).sum() / 2 for n, v in slopes] for m, u in slopes])


def dense_bse(moments, theta):
    return np.sqrt(np.diag(np.linalg.inv(dense_information(moments, theta))))


def dense_llf(y, mean, cov):
    gap = np.asarray(y) - mean
    return -(np.linalg.slogdet(2 * np.pi * cov)[1] + gap @ np.linalg.solve(cov, gap)) / 2


def assert_maximises(fit, moments, variances, rtol=1e-5):
    """The fit has the likelihood of that normal vector, no slope in it, and its standard errors."""
    theta = np.array([*fit.params, *variances])
    assert abs(fit.llf - dense_llf(fit.design.y, *moments(theta))) < 1e-7
    bse = dense_bse(moments, theta)
    np.testing.assert_allclose(fit.bse, bse[: len(fit.params)], rtol=rtol)
    for move in np.diag(1e-4 * bse):
        up, down = (dense_llf(fit.design.y, *moments(theta + sign * move)) for sign in (1, -1))
        assert abs(up - down) / 2e-4 < 1e-3


def dense_score(y, moments, theta):
    """The slope of that normal log-likelihood, by central differences."""
    theta = np.array(theta)
    moves = np.diag(1e-4 * np.maximum(np.abs(theta), 1e-1))
    rises = [dense_llf(y, *moments(theta + move)) - dense_llf(y, *moments(theta - move)) for move in moves]
    return np.array(rises) / (2 * np.diag(moves))


def dense_lm(y, moments, theta):
    """The LM statistic s′I⁻¹s at the restricted estimates `theta`."""
    score = dense_score(y, moments, theta)
    return score @ np.linalg.solve(dense_information(moments, theta), score)
