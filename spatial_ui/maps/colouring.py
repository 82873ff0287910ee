"""Colours for many zones, so that neighbouring zones differ."""

import numpy as np
import pandas as pd

import spatial_core as sc


def of_zones(zones: "sc.zones.Zones", nested: "sc.zones.Hierarchy", count: int) -> pd.Series:
    """One of `count` colours for each region. Older zones choose first, so most keep theirs as k changes."""
    labels, k = zones.labels.to_numpy(), len(zones.sizes)
    i, j = zones.w.raw.tocoo().coords
    across = labels[i] != labels[j]
    neighbours: list[set[int]] = [set() for _ in range(k)]
    for a, b in set(zip(labels[i[across]].tolist(), labels[j[across]].tolist(), strict=True)):
        neighbours[a].add(b)
        neighbours[b].add(a)
    heads = np.flatnonzero(nested.level <= k)
    by_age = labels[heads[nested.level[heads].argsort(kind="stable")]]
    colours = [-1] * k
    for age, zone in enumerate(by_age.tolist()):
        taken = {colours[other] for other in neighbours[zone]}
        in_turn = [(age + step) % count for step in range(count)]
        colours[zone] = next((colour for colour in in_turn if colour not in taken), in_turn[0])
    return pd.Series(np.array(colours)[labels], zones.labels.index)
