"""Dense-matrix versions of what the library computes sparsely."""

import numpy as np


def dense_bse(moments, theta):
    """From the expected information of a normal vector, given its mean and covariance at any parameters."""
    theta, slopes = np.array(theta), []
    precision = np.linalg.inv(moments(theta)[1])
    for move in np.diag(1e-6 * np.maximum(np.abs(theta), 1e-2)):
        (m1, v1), (m0, v0) = moments(theta + move), moments(theta - move)
        slopes.append(((m1 - m0) / (2 * move.sum()), precision @ (v1 - v0) / (2 * move.sum())))
    information = [[m @ precision @ n + (u * v.T).sum() / 2 for n, v in slopes] for m, u in slopes]
    return np.sqrt(np.diag(np.linalg.inv(information)))
