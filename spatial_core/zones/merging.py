"""Zones by merging neighbours: by Ward's (1963) criterion, or at random.

A zone goes by the number of one of its regions. Both methods return, for each region, the zone into which its
own was merged, and the number of zones just before that merge.
"""

import heapq
import math
from itertools import count, pairwise

import numpy as np
from scipy import sparse

from spatial_core.cancelling import checkpoint

_BETWEEN_CHECKS = 256  # merges


class _Merges:
    """The zones so far, with their sizes and neighbours. A zone that was merged away has size zero."""

    def __init__(self, links: sparse.csr_array) -> None:
        self.zones = n = links.shape[0]
        linked = links.indices.tolist()
        self.neighbours = [set(linked[start:stop]) for start, stop in pairwise(links.indptr.tolist())]
        self.sizes = [1] * n
        self.parent = np.arange(n)
        self.level = np.zeros(n)

    def merge(self, kept: int, gone: int) -> None:
        if self.zones % _BETWEEN_CHECKS == 0:
            checkpoint()
        self.parent[gone] = kept
        self.level[gone] = self.zones
        self.zones -= 1
        self.sizes[kept] += self.sizes[gone]
        self.sizes[gone] = 0
        for other in self.neighbours[gone]:
            self.neighbours[other].remove(gone)
            self.neighbours[other].add(kept)
        self.neighbours[kept] |= self.neighbours[gone]
        self.neighbours[kept].remove(kept)


def merge_by_ward(z: np.ndarray, links: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Always merge the two neighbouring zones that raise the sum of squares least."""
    merges = _Merges(links)
    sizes = merges.sizes
    means = z.tolist()
    arrival = count()  # among equal costs the oldest pair goes first, so that equal values grow evenly

    def pair(a: int, b: int) -> tuple[float, int, int, int, int]:
        # The rise is nₐn_b / (nₐ + n_b) · |z̄ₐ − z̄_b|².
        rise = sizes[a] * sizes[b] / (sizes[a] + sizes[b]) * math.dist(means[a], means[b]) ** 2
        return rise, next(arrival), a, b, sizes[a] + sizes[b]

    pairs = [pair(a, b) for a, others in enumerate(merges.neighbours) for b in others if a < b]
    heapq.heapify(pairs)
    while pairs:
        _, _, a, b, together = heapq.heappop(pairs)
        if not (sizes[a] and sizes[b] and sizes[a] + sizes[b] == together):
            continue  # one of the two has changed since
        if sizes[a] < sizes[b]:
            a, b = b, a
        share = sizes[b] / together
        means[a] = [own + share * (other - own) for own, other in zip(means[a], means[b], strict=True)]
        merges.merge(a, b)
        for other in merges.neighbours[a]:
            heapq.heappush(pairs, pair(a, other))
    return merges.parent, merges.level


def merge_at_random(links: sparse.csr_array, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Always merge the smallest zone with its smallest neighbour, and settle ties by lot.

    The zones then have similar sizes, as districts do, and their borders owe nothing to the data.
    """
    merges = _Merges(links)
    sizes = merges.sizes
    lots = rng.random(len(sizes)).tolist()
    fresh_lots = iter(rng.random(len(sizes)).tolist())
    smallest = [(1, lot, zone) for zone, lot in enumerate(lots)]
    heapq.heapify(smallest)
    while smallest:
        size, _, zone = heapq.heappop(smallest)
        if size != sizes[zone] or not merges.neighbours[zone]:
            continue
        partner = min(merges.neighbours[zone], key=lambda other: sizes[other] + lots[other])
        merges.merge(partner, zone)
        lots[partner] = next(fresh_lots)
        heapq.heappush(smallest, (sizes[partner], lots[partner], partner))
    return merges.parent, merges.level
