"""Multiscale GWR beside mgwr; a dynamic panel and a posterior beside our own plainer fits."""

from collections.abc import Iterator

import spatial_core as sc
from benchmarks.timing import Ratio, median


def measure() -> Iterator[Ratio]:
    from mgwr.gwr import MGWR
    from mgwr.sel_bw import Sel_BW

    frame, x = sc.load("georgia").frame, ["pct_fb", "pct_black", "pct_rural"]
    z = (values := frame[["pct_bach", *x]].to_numpy()) - values.mean(axis=0)
    arrays = frame[["x", "y"]].to_numpy(), (z / z.std(axis=0))[:, :1], (z / z.std(axis=0))[:, 1:]

    def peer() -> None:
        search = Sel_BW(*arrays, multi=True, n_jobs=1)
        search.search()
        MGWR(*arrays, search, n_jobs=1).fit()

    ours = median(lambda: sc.gwr.multiscale(frame, "pct_bach", x, coords=["x", "y"]))
    yield Ratio("Multiscale GWR with its search, Georgia", "mgwr, one run", ours, median(peer, 1), 50)

    data = sc.load("us_counties_1980")
    model = data.frame, str(data.about.y), list(data.about.x)
    # Each run gets a W of its own, so that none finds the factorisations of another.
    fresh = iter([sc.weights.queen(data.frame) for _ in range(21)])
    panel = sc.panel.draw(next(fresh), 10, lam=0.4).panel
    static = median(lambda: sc.panel.fit(panel, "y", ["x"], next(fresh), "lag", effects="unit"))
    dynamic = median(lambda: sc.panel.dynamic(panel, "y", ["x"], next(fresh)))
    yield Ratio("Dynamic panel with its correction, counties × 10", "our static fit", dynamic, static, 1 / 3)
    likelihood = median(lambda: sc.models.fit(*model, next(fresh), "lag"))
    posterior = median(lambda: sc.models.bayes_fit(*model, next(fresh)))
    yield Ratio("Bayesian lag model, counties, new W", "our ML fit", posterior, likelihood, 1 / 10)
