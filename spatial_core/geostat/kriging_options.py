"""From the options that all kriging functions share to a system, a neighbourhood and a support."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from spatial_core.errors import InputError, Notice, counted, require_choice, require_whole
from spatial_core.geostat.kriging_system import Support, System
from spatial_core.geostat.samples import Samples
from spatial_core.geostat.space import Space
from spatial_core.geostat.variogram_models import Variogram, require_variogram
from spatial_core.notices import ignored

_NO_NUGGET = 1e-6  # share of the sill; a smaller nugget cannot keep coincident samples apart


def kind_of(found: Samples, mean: float | None) -> str:
    return "simple" if mean is not None else "universal" if found.trend.shape[1] > 1 else "ordinary"


def system_of(
    found: Samples, variogram: Variogram, mean: float | None, kind: str | None, coincident: str
) -> System:
    require_variogram(variogram)
    require_choice("coincident", coincident, ("average", "nugget"))
    contradiction = mean is not None and (found.trend.shape[1] > 1 or not np.isfinite(mean))
    if contradiction or kind not in (None, kind_of(found, mean)):
        raise InputError(
            "These options do not fit one kind of kriging. Simple kriging takes a mean, universal kriging "
            "takes x or degree, and ordinary kriging takes neither."
        )
    if coincident == "average":
        found = found.averaged()
    elif variogram.nugget < _NO_NUGGET * variogram.sill:
        found = found.averaged(", since a variogram without a nugget allows no difference between them")
    elif which := found.coincidence():
        found = found.noting(
            f"{which} were kept apart, with their differences taken as nugget.", "coincident"
        )
    return System(found, variogram, mean)


def neighbourhood(
    system: System, nmax: int | None, radius: float | None = None
) -> tuple[int | None, tuple[Notice, ...]]:
    nmax, notices = system.samples.neighbourhood(nmax, radius)
    if nmax is not None and nmax < (terms := len(system.known) - 1):
        raise InputError(f"Too few points: a trend of {terms} terms needs as many neighbours. Raise nmax.")
    return nmax, system.samples.notices + notices


def support_of(variogram: Variogram, block: Sequence[float] | None, block_points: Sequence[int]) -> Support:
    if block is None:
        return Support(variogram.sill)
    sides = np.broadcast_to(block, 2) if np.size(block) in (1, 2) else np.zeros(2)
    if not (np.isfinite(sides) & (sides > 0)).all() or np.size(block_points) > 2:
        raise InputError(f"block={block} cannot be used. Give a width and a height above zero.")
    counts = [require_whole("block_points", count, 1, 20) for count in np.broadcast_to(block_points, 2)]
    steps = [
        ((np.arange(count) + 0.5) / count - 0.5) * side for side, count in zip(sides, counts, strict=True)
    ]
    offsets = tuple((float(east), float(north)) for east, north in product(*steps))
    plane = Space(False, angle=variogram.angle, ratio=variogram.ratio)
    points = plane.embed(np.array(offsets))
    return Support(float(variogram.signal(plane.across(points, points)).mean()), offsets, exact=False)


def unused_points(block: Sequence[float] | None, block_points: Sequence[int]) -> tuple[Notice, ...]:
    return ignored("no block was given", block_points=block is None and np.any(np.not_equal(block_points, 4)))


def flat_notice(flat: np.ndarray) -> tuple[Notice, ...]:
    if not flat.any():
        return ()
    text = (
        f"Around {counted(int(flat.sum()), 'place')} a term of the trend does not vary among the neighbours"
    )
    return (
        Notice(
            f"{text}, so it was left out there. Use more neighbours.", code="flat_trend", gravity="caution"
        ),
    )
