"""From the links of a weights file to Weights over the regions of the map."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.data.columns import is_identifier, region_names
from spatial_core.data.dataset import Matching
from spatial_core.data.places import centres, is_drawing
from spatial_core.errors import AmbiguousInput, InputError, counted, listing
from spatial_core.reading import parts
from spatial_core.reading.answers import Answers
from spatial_core.reading.formats.links import Links
from spatial_core.reading.keys import Key, Keys, column_keys, key_of
from spatial_core.reading.matching import Match, candidates
from spatial_core.reading.nearness import Nearness
from spatial_core.weights.base import Weights

ROW_NUMBER = "row number"
# How far the share of links between near regions must lie above chance, and above that of a rival.
_CLEARLY = 0.3
_AHEAD = 0.04  # by how much the best matching must lead in its share of near links
_TIE_BREAK = 1e-6  # small enough to decide only between equal merits


def match_weights(
    frame: gpd.GeoDataFrame, links: Links, name: str, answers: Answers, orders: dict[str, np.ndarray]
) -> tuple[gpd.GeoDataFrame, Weights]:
    """The map, whose parts may now be merged, and its weights.

    `orders` gives for each joined table the position in it of each region, which the ids may count.
    """
    nearness = None if is_drawing(frame) else Nearness(frame, links)
    found = _readings(frame, links, orders, nearness)
    if not found:
        raise _no_match(frame, links, name)
    keyword = "weights_key" if orders else "key"
    best = _chosen(found, links, nearness, name, keyword, answers)
    far = nearness is not None and nearness.is_far(best.near)
    text = f"The weights in {name} were matched to the data by “{best.ours.name}”: {_evidence(best, links)}."
    text += " Check that the file belongs to this map." if far else ""
    answers.note(text, keyword, *_offer(found, links), gravity="caution" if far else "note")
    rows = best.rows
    if best.repeated:
        frame, positions = parts.merged(frame, best.ours, answers)
        rows = np.where(rows >= 0, positions[rows], -1)
        answers.note(f"Rows with the same “{best.ours.name}” were merged, as parts of one region.")
    _report(frame, best, rows, links, name, answers)
    return frame, _weights(frame, links, rows, name, answers)


def _readings(
    frame: gpd.GeoDataFrame, links: Links, orders: dict[str, np.ndarray], nearness: Nearness | None
) -> list[Match]:
    """What the ids could stand for, best first."""
    ids = replace(key_of(links.ids, links.id_name or "ids"), labelled=True)
    columns = [
        key
        for key in column_keys(frame)
        if len(key.distinct) == key.values.count()
        or (key.labelled and len(key.distinct) > len(frame) / 2 and parts.are_parts(frame, key))
    ]
    found = [] if links.unlabelled else candidates(Keys(columns), Keys([ids]))
    found = [
        m for m in found if len(m.ours.columns) == 1 and m.regions > min(len(ids.distinct), len(frame)) / 2
    ]
    for key in _orders(frame, ids, columns, orders, links):
        found.append(Match(key, ids, key.distinct & ids.distinct))
    if nearness is not None:
        found = [replace(m, **nearness.of(m.rows)) for m in found]

    def merit(match: Match) -> float:
        # An id that is not on the map tells more against a reading than a region without links does.
        share = match.file_share**3 * match.map_share**0.2
        preference = 2 * match.namesakes + is_identifier(match.ours.name) - ("order" in match.ours.form)
        return share * (0.2 + (match.near or 0)) * (1 + _TIE_BREAK * preference)

    return sorted(found, key=merit, reverse=True)


def _orders(
    frame: pd.DataFrame, ids: Key, columns: list[Key], tables: dict[str, np.ndarray], links: Links
) -> list[Key]:
    """Ids from 0 or 1 may count the rows of the map, those of a table, or the regions sorted by a key."""
    n = len(frame)
    first = 0 if "0" in ids.distinct else 1
    if ids.numbers is None or ids.numbers.min() < 0 or ids.numbers.max() >= n + first:
        return []
    if len(ids.numbers) < n and (links.unlabelled or len(ids.numbers) <= n / 2):
        return []
    positions = {ROW_NUMBER: np.arange(n)}
    positions |= {f"row of {table}": order for table, order in tables.items() if (order >= 0).all()}
    for key in (key for key in columns if key.labelled and len(key.distinct) == n):
        values = key.values if key.numbers is None else key.values.astype(float)
        positions[f"order of {key.name}"] = values.rank().to_numpy(dtype=int) - 1
    keys: list[Key] = []
    for label, order in positions.items():
        key = replace(key_of(pd.Series(order + first), label), form="" if label == ROW_NUMBER else "order")
        # Without a map nothing could speak for a sorted order, and one that a column holds is on offer.
        copies = [*keys, *([] if links.unlabelled else columns)]
        wanted = not is_drawing(frame) and not any(key.values.equals(other.values) for other in copies)
        if label == ROW_NUMBER or wanted or (links.unlabelled and not key.values.equals(keys[0].values)):
            keys.append(key)
    return keys


def _no_match(frame: pd.DataFrame, links: Links, name: str) -> InputError:
    if links.unlabelled:
        return InputError(
            f"{name} is a matrix of {len(links.ids):,} regions without labels, but the data have "
            f"{len(frame):,}. Use the matrix of these regions, or put their ids in its first column."
        )
    hint = f"the column “{links.id_name}”" if links.id_name else "a column with those ids"
    return InputError(
        f"The ids in {name} ({listing(links.ids, 4)}) match no column of the data. It needs {hint}."
    )


def _chosen(
    found: list[Match], links: Links, nearness: Nearness | None, name: str, keyword: str, answers: Answers
) -> Match:
    by_name = {match.ours.name.lower(): match for match in reversed(found)}
    if answers.weights_key is not None:
        if str(answers.weights_key).lower() not in by_name:
            message = f"The ids in {name} do not match “{answers.weights_key}”. What do they stand for?"
            raise AmbiguousInput(message, "weights_key", *_offer(found, links))
        return by_name[str(answers.weights_key).lower()]
    best = found[0]
    told = by_name.get(str(answers.key).lower())
    if told and (keyword == "key" or told.ours.name == ROW_NUMBER):
        return told
    # The key that the file names, or that joined the table, stands unless the map speaks against it.
    named = by_name.get(ROW_NUMBER if (links.holds, links.id_name) == ("ours", "index") else "")
    named = by_name.get(str(links.id_name).lower()) or named or told
    if named and named.file_share >= best.file_share and (best.near or 0) - (named.near or 0) < _CLEARLY:
        return named
    rivals = [match for match in found[1:] if not _same_links(match, best, links)]
    rivals = [match for match in rivals if match.file_share >= best.file_share]
    if nearness is not None and (best.near or 0) - nearness.chance >= _CLEARLY:
        ahead = all((best.near or 0) - (rival.near or 0) >= _AHEAD for rival in rivals)
        if ahead and best.file_share > 0.9 and (best.near or 0) >= 0.8 and not named:
            return best
    if nearness is None and links.unlabelled:
        return best  # the order of the rows, as R, Stata and MATLAB take it
    by_position = best.ours.name == ROW_NUMBER or best.ours.form == "order"
    if not rivals and not named and (nearness is None or (not by_position and best.strength == "strong")):
        return best
    cause = (
        f"names “{named.ours.name}” as its id, but another reading fits better"
        if named
        else "does not name a column of the data as its id"
    )
    message = f"{name} {cause}. What do its {'rows' if links.unlabelled else 'ids'} stand for?"
    raise AmbiguousInput(message, keyword, *_offer(found, links))


def _same_links(a: Match, b: Match, links: Links) -> bool:
    """A symmetric map, such as a grid, gives the same neighbours under different readings."""
    if np.array_equal(a.rows, b.rows):
        return True
    size = len(a.ours.values) + 1
    values = np.ones(len(links.i)) if links.values is None else links.values
    first, second = (
        sparse.csr_array((values, (m.rows[links.i] + 1, m.rows[links.j] + 1)), (size, size)) for m in (a, b)
    )
    return (first != second).nnz == 0


def _evidence(match: Match, links: Links) -> str:
    if links.unlabelled:
        return "; ".join(filter(None, [f"it has {match.regions:,} rows and no labels", match.remark]))
    return match.evidence("ids")


def _offer(found: list[Match], links: Links) -> tuple[list[str], list[str]]:
    shown = found[:6]
    return [m.ours.name for m in shown], [f"{m.ours.name}: {_evidence(m, links)}" for m in shown]


def _report(
    frame: pd.DataFrame, best: Match, rows: np.ndarray, links: Links, name: str, answers: Answers
) -> None:
    if (lost := links.ids[rows < 0]).size:
        answers.note(f"Left out ids of {name} that are not in the data: {listing(lost)}.", code="unmatched")
    if (absent := ~np.isin(np.arange(len(frame)), rows)).any():
        count = counted(int(absent.sum()), "region")
        names = listing(region_names(frame)[absent])
        answers.note(f"{name} gives no neighbours for {count}: {names}.", code="unmatched")
    matching = Matching(
        file=name,
        key=best.ours.name,
        file_key=best.theirs.name,
        evidence=_evidence(best, links),
        regions=tuple(frame.index[absent].tolist()),
        rows=tuple(lost.astype(str)),
    )
    answers.found.matchings.append(matching)


def _weights(frame: gpd.GeoDataFrame, links: Links, rows: np.ndarray, name: str, answers: Answers) -> Weights:
    n = len(frame)
    i = rows[links.i]
    j = rows[links.j]
    values = np.ones(len(i)) if links.values is None else links.values
    if ((i == j) & (i >= 0) & (values != 0)).any():
        answers.note(f"Links from a region to itself in {name} were dropped.")
    keep = (i >= 0) & (j >= 0) & (i != j) & ~pd.Series(i * n + j).duplicated().to_numpy()
    i = i[keep]
    j = j[keep]
    values = values[keep]
    first = links.i[keep]
    second = links.j[keep]
    if links.holds == "matrix" and len(i) > 2 and ((first < second).all() or (first > second).all()):
        answers.note(
            f"Only one triangle of the matrix in {name} is filled, so every link runs one way. If neighbours "
            "are meant to be mutual, fill the other triangle too.",
            code="triangle",
            gravity="caution",
        )
    style = "row"
    if links.holds == "ours" and links.values is not None and answers.third_column is None:
        style = "row" if _rows_sum_to_one(i, values) else "raw"
    else:
        values = _values(values, i, j, frame, links.holds, name, answers)
    return Weights.for_frame(frame, sparse.csr_array((values, (i, j)), shape=(n, n)), style, f"from {name}")


def _rows_sum_to_one(i: np.ndarray, values: np.ndarray) -> bool:
    """To within the three or four decimals that files keep."""
    sums = np.bincount(i, values)
    return bool(np.allclose(sums[sums != 0], 1, atol=0.01))


def _values(
    values: np.ndarray,
    i: np.ndarray,
    j: np.ndarray,
    frame: gpd.GeoDataFrame,
    holds: str,
    name: str,
    answers: Answers,
) -> np.ndarray:
    """GeoDa writes distances in the third column of a GWT, while PySAL and R write weights."""
    if len(values) == 0 or (np.ptp(values) == 0 and values[0] > 0):
        return np.ones(len(values))
    where = f"third column of {name}" if holds == "third column" else f"table of numbers in {name}"
    meanings = {
        "weights": "the weights themselves",
        "ignore": "distances, which are ignored: all neighbours count alike",
        "inverse": "distances, whose inverses are the weights",
    }
    use = answers.third_column
    if use is None:
        trend = _trend(values, i, j, frame)
        all_pairs = len(values) > 0.9 * len(frame) * (len(frame) - 1)
        if holds == "weights" or _rows_sum_to_one(i, values) or trend < -0.9:
            use = "weights"
        elif trend > 0.9 and not all_pairs:
            use = "ignore"
        elif holds == "matrix" and not trend > 0.5 and not (all_pairs and np.isnan(trend)):
            use = "weights"
        else:
            order = (
                list(meanings)
                if not trend > 0.5
                else ["inverse", "ignore", "weights"]
                if all_pairs
                else ["ignore", "inverse", "weights"]
            )
            examples = listing((f"{value:g}" for value in values[:3]), 3)
            hint = " The numbers rise with the distance on the map." if trend > 0.5 else ""
            message = f"What does the {where} hold (such as {examples})?{hint}"
            raise AmbiguousInput(message, "third_column", order, [meanings[c].capitalize() for c in order])
    if (use == "weights" and values.min() < 0) or (use == "inverse" and values.min() <= 0):
        raise InputError(
            f"The {where} holds {values.min():g}, which gives no weight. Correct it, or ignore them."
        )
    labels = [meaning.capitalize() for meaning in meanings.values()]
    answers.note(f"The {where} was taken as {meanings[use]}.", "third_column", list(meanings), labels)
    return np.ones(len(values)) if use == "ignore" else values if use == "weights" else 1 / values


def _trend(values: np.ndarray, i: np.ndarray, j: np.ndarray, frame: gpd.GeoDataFrame) -> float:
    """The rank correlation of the values with the distances on the map, or NaN without a map."""
    if is_drawing(frame):
        return np.nan
    some = slice(None, None, max(1, len(values) // 20_000))
    pairs = pd.DataFrame({"value": values[some], "distance": centres(frame).between(i[some], j[some])})
    # On a grid the ranks are mostly ties, broken by rounding, so the plain correlation serves too.
    return float(max((pairs.corr(method).iloc[0, 1] for method in ("spearman", "pearson")), key=abs))
