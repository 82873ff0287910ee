"""Choosing the key that joins a table to a map, and telling what it leaves unmatched."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.data.columns import column, name_columns, region_names
from spatial_core.data.dataset import About, Dataset, Matching
from spatial_core.errors import InputError, counted, listing
from spatial_core.reading import parts, spellings
from spatial_core.reading.answers import Answers
from spatial_core.reading.keys import Key, Keys, column_keys, find_column, key_of, region_keys
from spatial_core.reading.matching import Match, Witness, candidates, conflict

# Numbers that a program gave to the rows as it saved them.
_AUTOMATIC = re.compile(r"(?i)(ogc_)?fid|objectid|oid|index|row(_name|id)?|column_1|unnamed.*|_n")


class NoKey(InputError):
    """A table and a map that share no key."""


@dataclass(frozen=True, eq=False)
class Join:
    """Row `sources[k]` of the table belongs to row `targets[k]` of `frame`, whose parts may be merged."""

    frame: gpd.GeoDataFrame
    match: Match
    sources: np.ndarray
    targets: np.ndarray


def possible_keys(frame: pd.DataFrame, table: pd.DataFrame, answers: Answers) -> list[Match]:
    """The ways to join that the answers allow, best first."""
    key = _told(answers.key)
    table_key = _told(answers.table_key)
    if key and not all(find_column(frame, name) for name in key):
        if not table_key and all(find_column(table, name) for name in key):
            table_key = key
            key = ()
        else:
            key = key if find_column(frame, str(answers.key)) is None else (str(answers.key),)
    ours = _with_told(region_keys(frame), frame, key)
    theirs = _with_told(column_keys(table), table, table_key)
    found = [_doubted(match, frame, table) for match in candidates(ours, theirs)]
    found = [m for m in found if _is_named(m.ours, key) and _is_named(m.theirs, table_key)]
    return [m for m in found if (key and table_key) or is_enough(m, bool(table_key))]


def _told(answer: str | Sequence[str] | None) -> tuple[str, ...]:
    """The columns of an answer such as "id", "state + county" or ["state", "county"]."""
    if answer is None:
        return ()
    return tuple(map(str, answer)) if isinstance(answer, list | tuple) else tuple(str(answer).split(" + "))


def _with_told(keys: list[Key], table: pd.DataFrame, told: tuple[str, ...]) -> Keys:
    """A column that the user names is a key, whatever it looks like."""
    named = [find_column(table, name) or name for name in told]
    own = [replace(key_of(column(table, name), name), labelled=True) for name in named]
    return Keys([*own, *(key for key in keys if key.name not in named)])


def _is_named(key: Key, told: tuple[str, ...]) -> bool:
    return not told or {name.lower() for name in key.columns} == {name.lower() for name in told}


def is_enough(match: Match, told: bool = False) -> bool:
    """Whether it joins at least half of the smaller side, and is more than a coincidence."""
    rows = len(match.theirs.values)
    distinct = len(match.theirs.distinct)
    if match.strength == "chance" and not told:
        return False
    if len(match.ours.distinct) < match.ours.values.count() / 2 and match.evenness < 0.9:
        return False  # a category that both happen to have
    if len(match.ours.distinct) < match.ours.values.count() / 2 and distinct < min(rows, 4):
        return False
    least = max(2, min(len(match.ours.distinct), max(distinct, rows / 100)) / 2)
    return match.regions >= (1 if match.namesakes and not match.repeated else least)


def _doubted(match: Match, frame: pd.DataFrame, table: pd.DataFrame) -> Match:
    """Row numbers are contradicted by names on both sides that have nothing in common."""
    if match.strength == "strong" or match.witnesses:
        return match
    ours = [name for name in name_columns(frame) if frame[name].nunique() > len(frame) / 2]
    theirs = [
        name
        for name in [*name_columns(table), *ours]
        if name in table and table[name].nunique() > match.regions / 2
    ]
    if not ours or not theirs:
        return match
    return replace(match, witnesses=(Witness(theirs[0], 0, int((match.rows >= 0).sum())),))


def join(frame: gpd.GeoDataFrame, table: pd.DataFrame, name: str, answers: Answers) -> Join:
    found = possible_keys(frame, table, answers)
    if not found:
        raise _no_key(frame, table, name)
    best, accepted = _with_spellings(_chosen(found, name, answers), answers)
    rows = best.rows.copy()
    positions = np.arange(len(frame))
    how = parts.settle(frame, best, answers) if best.repeated else None
    if how == "merge":
        frame, positions = parts.merged(frame, best.ours, answers)
    elif how == "skip":
        rows[best.theirs.values.isin(best.repeated).to_numpy()] = -1
    sources = np.flatnonzero(rows >= 0)
    targets = positions[rows[sources]]
    if how == "share":
        firsts = pd.DataFrame({"first": best.ours.rows_of(best.ours.values), "target": positions})
        pairs = pd.DataFrame({"source": sources, "first": targets}).merge(firsts)
        sources = pairs["source"].to_numpy()
        targets = pairs["target"].to_numpy()
    if len(sources) == 0:
        raise _no_key(frame, table, name)
    if isinstance(frame.index, pd.RangeIndex) and len(best.ours.columns) == 1:
        ids = frame[best.ours.name]
        frame = frame.set_axis(pd.Index(ids).rename(None)) if ids.is_unique and ids.notna().all() else frame
    joined = Join(frame, best, sources, targets)
    others = (
        found
        if answers.key is None
        else possible_keys(frame, table, replace(answers, key=None, table_key=None))
    )
    _note(joined, others or found, accepted, name, answers)
    _report(joined, positions, accepted, name, answers)
    return joined


def _no_key(frame: pd.DataFrame, table: pd.DataFrame, name: str) -> NoKey:
    def shown(keys: list[Key]) -> str:
        return listing((f"{key.name} such as “{key.written.dropna().iloc[0][:30]}”" for key in keys), 4)

    ours = [key for key in column_keys(frame) if len(key.distinct) > len(frame) / 2]
    headers = key_of(pd.Series(table.columns.astype(str).str.partition("!!").get_level_values(0)), "header")
    if any(m.strength == "strong" and is_enough(m) for m in candidates(Keys(ours), Keys([headers]))):
        return NoKey(
            f"{name} has a column for each region, where a row for each is needed. Transpose it in a "
            "spreadsheet (Paste Special, Transpose) and save it again."
        )
    theirs = sorted(column_keys(table), key=lambda key: not key.labelled)
    return NoKey(
        f"No column of {name} ({shown(theirs) or listing(table.columns)}) matches a key of the map "
        f"({shown(ours) or 'it has none'}). Give both a column of the same name, with the same codes or "
        "names, one for each region."
    )


def _chosen(found: list[Match], name: str, answers: Answers) -> Match:
    """The best match, unless the evidence conflicts or is too thin to go on unasked."""
    best = found[0]
    rivals = [m for m in found[1:] if _is_rival(m, best) and conflict(m, best)]
    automatic = _AUTOMATIC.fullmatch(best.ours.name) or _AUTOMATIC.fullmatch(best.theirs.name)
    thin = best.strength != "strong" and not best.confirmed and (not best.namesakes or automatic)
    doubtful = thin or best.against >= 0.1
    told = answers.key is not None or answers.table_key is not None
    if not rivals and (told or not doubtful):
        return best
    options = [best, *rivals] if rivals else found[:4]
    keyword = "key" if len({m.ours.name for m in options}) > 1 or not rivals else "table_key"
    if getattr(answers, keyword) is not None:
        return best
    cause = "The columns disagree about which row is which region." if rivals else "The evidence is weak."
    message = f"Which key joins {name} to the map? {cause}"
    if rivals:
        message = message[:-1] + f": {listing(dict.fromkeys(f'“{m.theirs.name}”' for m in options))}."
    raise answers.question(message, keyword, *_offer(options, keyword))


def _is_rival(other: Match, best: Match) -> bool:
    refuted = best.confirmed and other.against > 0.5 and not other.namesakes
    if other.map_share < best.map_share / 2 or refuted:
        return False
    if other.strength == "strong" or best.strength != "strong":
        return other.strength == "strong" or other.namesakes or not (best.namesakes or best.confirmed)
    return other.namesakes and other.ours.labelled and not _AUTOMATIC.fullmatch(other.ours.name)


def _offer(options: list[Match], keyword: str) -> tuple[list[str], list[str]]:
    labels: dict[str, str] = {}
    for m in options:
        label = f"“{m.theirs.name}” is the map's “{m.ours.name}”: {m.evidence()}"
        labels.setdefault((m.ours if keyword == "key" else m.theirs).name, label)
    return list(labels), list(labels.values())


def _with_spellings(match: Match, answers: Answers) -> tuple[Match, dict[str, str]]:
    """The match with the regions that the user has named for keys that found none, and those pairs."""
    values = match.theirs.values.copy()
    accepted = {}
    for theirs, ours in spellings.accepted(answers.spellings).items():
        unmatched = (match.theirs.written == theirs).to_numpy() & (match.rows < 0)
        if not unmatched.any():
            continue
        region = match.ours.values[match.ours.written == ours].dropna()
        if region.empty:
            raise InputError(f"The map's “{match.ours.name}” has no “{ours}”. Spell it as the map does.")
        values[unmatched] = region.iloc[0]
        accepted[theirs] = ours
    if not accepted:
        return match, {}
    respelled = replace(match.theirs, values=values)
    return replace(match, theirs=respelled, shared=match.ours.distinct & respelled.distinct), accepted


def _note(joined: Join, found: list[Match], accepted: dict[str, str], name: str, answers: Answers) -> None:
    best = joined.match
    text = (
        f"{name} was joined by its “{best.theirs.name}” to the map's “{best.ours.name}”: {best.evidence()}."
    )
    answers.note(text, "key", *_offer(found[:6], "key"), gravity="caution" if best.against >= 0.1 else "note")
    if accepted:
        pairs = listing((f"{theirs} is {ours}" for theirs, ours in accepted.items()), 4)
        answers.note(f"As you chose, {pairs}.", code="spellings")
    matched = (best.rows >= 0) & ~best.theirs.written.isin(list(accepted)).to_numpy()
    theirs = best.theirs.written[matched].to_numpy()
    ours = best.ours.written.to_numpy()[best.rows[matched]]
    if (differ := np.flatnonzero(theirs != ours)).size:
        a = theirs[differ[0]]
        b = ours[differ[0]]
        cause = "leading zeros" if a.lstrip("0") == b.lstrip("0") else "letter case, accents and spacing"
        form = best.theirs.form or best.ours.form
        answers.note(f"Keys were matched {form or f'regardless of {cause}'}: {a} is {b}.")


def _report(
    joined: Join, positions: np.ndarray, accepted: dict[str, str], name: str, answers: Answers
) -> None:
    """List what found no partner on either side, and the near spellings among those."""
    frame = joined.frame
    match = joined.match
    lost = match.theirs.written.drop(index=np.unique(joined.sources))
    bare = ~np.isin(np.arange(len(frame)), joined.targets)
    keys = lost.fillna("(blank)").unique().tolist()
    if keys:
        answers.note(
            f"Left out {counted(len(lost), 'row')} of {name} not on the map: {listing(keys)}.",
            code="unmatched",
        )
    if bare.any():
        count = counted(int(bare.sum()), "region")
        names = listing(region_names(frame)[bare])
        answers.note(f"{name} has no row, and so no values, for {count}: {names}.", code="unmatched")
    free = match.ours.written[bare[positions] & ~match.ours.values.isin(match.repeated).to_numpy()]
    near = spellings.suggest(lost.dropna().unique().tolist(), free.dropna().unique().tolist())
    if near:
        pairs = listing((f"{theirs} may be {ours}" for theirs, ours in near), 4)
        text = f"Some of those are spelled almost alike, but were not joined: {pairs}."
        answers.note(text, "spellings", [accepted | dict(near)], ["Accept them all"])
    answers.found.matchings.append(
        Matching(
            file=name,
            key=match.ours.name,
            file_key=match.theirs.name,
            evidence=match.evidence(),
            regions=tuple(frame.index[bare].tolist()),
            rows=tuple(keys),
            suggestions=tuple(near),
            accepted=tuple(accepted.items()),
            keyword=answers.keyword("spellings"),
            map=Dataset(frame=frame, about=About(title=name)) if bare.any() else None,
        )
    )
