"""The likelihood of a spatial probit by recursive importance sampling. See Beron and Vijverberg (2004).

Each y* is drawn given those before it, on the side of zero that its y shows. The plain recursion (GHK) is
blind to the regions still to come, and on a large map one draw then takes all the weight. So, as in
Liesenfeld, Richard and Vogler (2016), a normal curve stands in for each outcome not yet reached. Here
expectation propagation finds those curves. They affect the noise of the estimate, never its mean.

The likelihood is the probability that every y* lies on its side of zero. With R plain draws,

    L ≈ (1/R) Σᵣ Πᵢ P(y*ᵢ lies on its side | the earlier y* of draw r).
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from spatial_core.discrete.glm import Estimate, from_peak, mills, ticker
from spatial_core.discrete.latent import DENSE_UP_TO, Latent
from spatial_core.discrete.ris_sampler import Sampler, Sites
from spatial_core.errors import Notice
from spatial_core.linalg.diagonals import selected_inverse
from spatial_core.linalg.factors import SymmetricPencil
from spatial_core.linalg.newton import Maximum, ascend
from spatial_core.linalg.search import RIVAL_GAP
from spatial_core.models.result import rival_notice
from spatial_core.progress import Progress

_PILOT_DRAWS = 16  # a pilot only has to find the neighbourhood of the peak
_PILOT_ROUNDS = 8  # at most, each of which tunes the curves and climbs two steps
_SETTLED = 2  # log-likelihood; a round that gains less has tuned its curves near enough to the peak
_FINAL_STEPS = 15  # of Newton's method, from the pilot's peak
_PILOT_GAP = 0.1  # standard errors; a Newton step this short is the last of a pilot's round
_FINAL_GAP = 0.01  # and of the search that counts, which it leaves about 0.0001 from the peak
_FEW_DRAWS = 10  # if fewer carry the weight, the likelihood is rough
_TUNING_ROUNDS = 6  # of expectation propagation; the curves need not be exact
_DAMPING = 0.4  # share of the old curve that a round keeps, or all would overshoot together
_LEAST_PRECISION = 1e-10  # rounding can make that of the other regions negative
_SAME_PEAK = 0.3  # in t
_NARROWEST = 1e-4  # least share of its variance that a truncated normal keeps, far out in the tail


def simulated_ml(latent: Latent, start: np.ndarray, draws: int, seed: int, progress: Progress) -> Estimate:
    """β and t. Cheap pilot searches settle the curves before the search that counts.

    The likelihood of an error model can have two peaks, since β changes with ρ. So a second pilot starts
    from the other end of the range.
    """
    rng = np.random.default_rng(seed)
    n = latent.w.n
    tick = ticker(progress, 30 if latent.lag else 70)  # about so many evaluations are usual
    pilot = _uniforms(rng, n, _PILOT_DRAWS)
    pilots = [_pilot(latent, latent.start(start), pilot, tick)]
    if not latent.lag:
        first = pilots[0][0]
        other = _pilot(latent, _far_start(latent, first), pilot, tick, known=first[-1])
        pilots += [other] if abs(other[0][-1] - first[-1]) > _SAME_PEAK else []
    uniforms = _uniforms(rng, n, draws)
    peaks = []
    for at, sites in pilots:
        sampler = Sampler(latent, tune(latent, at, sites, tick), uniforms, tick)
        peaks.append((*_climb(sampler, at, _FINAL_STEPS, _FINAL_GAP), sampler))
    (top, hessian, sampler), *rest = sorted(peaks, key=lambda peak: -peak[0].loglik)
    found = from_peak(top.at, hessian, top.loglik, top.converged)
    notices = found.notices
    for rival, *_ in rest:
        gap = top.loglik - rival.loglik
        if rival.converged and abs(rival.at[-1] - top.at[-1]) > _SAME_PEAK and gap < RIVAL_GAP:
            notices += (rival_notice(f"ρ = {latent.lam(rival.at[-1]):.3f}", gap),)
    if (effective := sampler.effective_draws(top.at)) < _FEW_DRAWS:
        text = (
            f"The weight rests on about {effective:.0f} of the {draws:,} draws, so the simulated likelihood "
            "is rough. Take more draws, or compare with the Gibbs sampler."
        )
        notices += (Notice(text, code="few_draws", gravity="grave"),)
    return found._replace(notices=notices)


def _pilot(
    latent: Latent, at: np.ndarray, uniforms: np.ndarray, tick: Callable[[], None], known: float = np.inf
) -> tuple[np.ndarray, Sites]:
    """A rough climb that tunes the curves on its way. It stops early near the t of a `known` peak."""
    sites = Sites(np.ones(latent.w.n), latent.signs)
    for _ in range(_PILOT_ROUNDS):
        sites = tune(latent, at, sites, tick)
        sampler = Sampler(latent, sites, uniforms, tick)
        before = sampler.loglik(at)
        at, loglik, _ = _climb(sampler, at, 2, _PILOT_GAP)[0]
        if loglik - before < _SETTLED or abs(at[-1] - known) < _SAME_PEAK:
            break
    return at, sites


def _climb(sampler: Sampler, at: np.ndarray, steps: int, gap: float) -> tuple[Maximum, np.ndarray]:
    """Newton's method until a step is shorter than `gap` standard errors, and the Hessian of that step."""
    for _ in range(steps):
        top, hessian = _step(sampler, at, gap)
        if top.converged or np.array_equal(top.at, at):
            break
        at = top.at
    return top, hessian


def _step(sampler: Sampler, at: np.ndarray, gap: float) -> tuple[Maximum, np.ndarray]:
    gradient, hessian = sampler.derivatives(at)
    top = ascend(sampler.loglik, at, lambda _: (gradient, hessian), steps=1)
    short = gradient @ from_peak(at, hessian, None, True).cov @ gradient < gap**2
    return top._replace(converged=bool(top.converged or short)), hessian


def _far_start(latent: Latent, peak: np.ndarray) -> np.ndarray:
    """A ρ far from that of `peak`, with the β of the regression of the filtered outcome on the filtered X."""
    high = latent.ends[1]
    # Near the upper end, unless the peak is there already; then mildly negative.
    rho = 0.9 * high if latent.lam(peak[-1]) < 0.6 * high else -0.3 * high
    x = latent.filtered(rho)
    y = latent.signs - rho * (latent.w.matrix @ latent.signs)
    beta = np.linalg.lstsq(x, y)[0]
    return np.append(beta / np.std(y - x @ beta), latent.t(rho))


def _uniforms(rng: np.random.Generator, n: int, draws: int) -> np.ndarray:
    """A Latin hypercube: each region's draws cover (0, 1] evenly."""
    return (rng.permuted(np.tile(np.arange(1, draws + 1), (n, 1)), axis=1) - rng.random((n, draws))) / draws


def tune(latent: Latent, at: np.ndarray, sites: Sites, tick: Callable[[], None]) -> Sites:
    """Move each curve towards the one that gives its y* the mean and variance that the true cut would."""
    lam = latent.lam(at[-1])
    signs = latent.signs
    trend = latent.filtered(lam) @ at[:-1]
    precision_times_mean = trend - lam * (latent.w.matrix.T @ trend)
    prior = latent.precision(lam)
    prior = prior.toarray() if latent.w.n <= DENSE_UP_TO else prior
    for _ in range(_TUNING_ROUNDS):
        tick()
        mean, variance = _marginals(prior, sites.precision, precision_times_mean + sites.shift)
        # What all the other regions say about each y*.
        precision = np.maximum(1 / variance - sites.precision, _LEAST_PRECISION)
        shift = mean / variance - sites.shift
        ratio = mills(bound := signs * shift / np.sqrt(precision))
        narrowed = precision / np.clip(1 - ratio * (ratio + bound), _NARROWEST, 1)
        target = narrowed - precision, narrowed * signs * (bound + ratio) / np.sqrt(precision) - shift
        sites = Sites(
            *(_DAMPING * old + (1 - _DAMPING) * new for old, new in zip(sites, target, strict=True))
        )
    return sites


def _marginals(
    prior: np.ndarray | sparse.csr_array, added: np.ndarray, precision_times_mean: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The means and variances of a normal vector whose precision is `prior`, with `added` on its diagonal."""
    if isinstance(prior, np.ndarray):
        lower = lapack.dpotrf((prior + np.diag(added)).T, lower=True, overwrite_a=True)[0]
        root = lapack.dtrtri(lower, lower=True, overwrite_c=True)[0]
        return root @ precision_times_mean @ root, np.einsum("ij,ij->j", root, root)
    pencil = SymmetricPencil([prior + sparse.diags_array(added)])
    return pencil.solve(precision_times_mean, 1.0), selected_inverse(*pencil.factors(1.0)).diagonal()
