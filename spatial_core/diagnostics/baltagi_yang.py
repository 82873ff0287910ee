"""The exact mean and variance of the score e′We of least-squares residuals. See Baltagi and Yang (2013).

The usual LM tests take that mean as zero. Time effects make the residuals of each period sum to zero, which
pulls e′We down by about σ² in every period, so the error of that shortcut grows with the length of a panel.
"""

import numpy as np
from scipy import special

from spatial_core.errors import Gravity, Notice
from spatial_core.models.design import Design
from spatial_core.weights.base import Weights
from spatial_core.weights.summary import weight_sums

# True sizes of a 5% test, from which it gets a note and a grave notice.
_NOTABLE_SIZE = 0.06
_GRAVE_SIZE = 0.07


def score_moments(design: Design, weights: list[Weights]) -> tuple[int, np.ndarray, np.ndarray]:
    """The residual degrees of freedom, and the means and covariances of e′We/s² for each W.

    With U = (W + W′)/2 and M the projection that gives the residuals, the mean is tr MU, and a covariance
    is 2(tr MU₁MU₂ − tr MU₁ tr MU₂ / df) · df/(df + 2).
    """
    n = design.w.n
    layout = design.layout
    periods = len(design.y) // n - layout.by_unit
    patterns = np.empty((n, 0)) if layout.by_period is None else layout.by_period
    q = np.linalg.qr(layout.within(design.x))[0]
    df = periods * (n - patterns.shape[1]) - q.shape[1]
    forms = [(w.matrix + w.matrix.T) / 2 for w in weights]
    # U times what M removes: the patterns of each period's effects, and the regressors.
    on_patterns = [form @ patterns for form in forms]
    on_x = [layout.within((form @ q.reshape(n, q.size // n)).reshape(q.shape)) for form in forms]

    def removed(basis: np.ndarray, first: np.ndarray, second: np.ndarray) -> float:
        return 2 * (first * second).sum() - ((basis.T @ first) * (basis.T @ second)).sum()

    def trace(i: int, j: int) -> float:
        one_map = forms[i].multiply(forms[j]).sum() - removed(patterns, on_patterns[i], on_patterns[j])
        return periods * one_map - removed(q, on_x[i], on_x[j])

    means = np.array(
        [-periods * (patterns * a).sum() - (q * b).sum() for a, b in zip(on_patterns, on_x, strict=True)]
    )
    traces = np.array([[trace(i, j) for j in range(len(forms))] for i in range(len(forms))])
    return df, means, 2 * (traces - np.outer(means, means) / df) * df / (df + 2)


def uncentred_notices(design: Design) -> tuple[Notice, ...]:
    """How often R's form of a 5% LM test rejects independent errors, if fixed effects make that too often."""
    if not design.layout.by_unit and design.layout.by_period is None:
        return ()
    rows = len(design.y)
    df, (mean,), ((variance,),) = score_moments(design, [design.w])
    # R's statistic is (rows/df) times the score, over the root of T·tr(WW + W′W).
    limit = special.ndtri(0.975) * np.sqrt(weight_sums(design.w)[1] * rows / design.w.n) * df / rows
    size = special.ndtr((np.array([mean, -mean]) - limit) / np.sqrt(variance)).sum()
    if size < _NOTABLE_SIZE:
        return ()
    text = (
        f"With these fixed effects, a 5% LM test in R's form rejects independent errors in about {size:.0%} "
        "of panels. Pass centred=True, or fit by ML with lee_yu=True."
    )
    gravity: Gravity = "grave" if size > _GRAVE_SIZE else "note"
    return (Notice(text, "centred", (True,), code="uncentred", gravity=gravity),)
