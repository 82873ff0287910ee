"""What a change in a regressor does to y, at home and elsewhere. See LeSage and Pace (2009), ch. 2."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatial_core.weights.base import Weights


@dataclass(frozen=True, eq=False)
class Impacts:
    """Averages of (I − λW)⁻¹β: the mean diagonal, the rest of the mean row sum, and both together."""

    direct: pd.Series
    indirect: pd.Series
    total: pd.Series

    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"direct": self.direct, "indirect": self.indirect, "total": self.total})


def average_impacts(slopes: pd.Series, lam: float, w: Weights) -> Impacts:
    own = everyone = 1.0
    if lam != 0:
        # (I − λW)⁻¹ = I + λG, and tr G is minus the slope of the log-determinant.
        own = 1 - lam * w.operator.log_jacobian(lam, 1) / w.n
        everyone = float(w.operator.solve(lam, np.ones(w.n)).mean())
    return Impacts(slopes * own, slopes * (everyone - own), slopes * everyone)
