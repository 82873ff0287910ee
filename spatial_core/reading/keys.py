"""The keys that a table or a map offers: its columns, other spellings of them, and pairs of them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, permutations, takewhile

import numpy as np
import pandas as pd

from spatial_core.data.columns import is_identifier
from spatial_core.lazy import cached_property
from spatial_core.reading.countries import country_codes
from spatial_core.reading.values import TEXT

_REGIONAL = re.compile(
    r"(?i)(^|[\W_])(geo|region|district|county|state|country|province|municipality|commune|tract|area|zone|unit"
    r"|ward|kreis|station|site|block|group|name|cell|place)($|[\W_])"
    r"|^(st|co|cty|cnty|prov|reg|dept?|dist|mun)$"
)
_PLACEHOLDER = r"0|-1|9{2,}|n/?a|none|null|unknown|x+|-+|\?+"
_KIND_OF_PLACE = (
    r"county|parish|borough|census area|province|provincia|region|district|municipality|prefecture|oblast"
    r"|department|voivodeship|landkreis|kreis"
)
_CODE_AND_NAME = r"^([A-Z]*\d[A-Z\d]*|[A-Z]{2,3})(?::| - | (?=\D))"
_NAME_AND_CODE = r"[(\[]([A-Z\d]+)[)\]]$"
_MOST_UNNAMED = 40  # columns of plain numbers that are tried as keys
_MOST_PAIRED = 7  # columns that are tried in pairs as a key


def spelled(values: pd.Series) -> pd.Series:
    """Keys as text, with 7.0 as 7."""
    if values.dtype.kind == "f" and (values.dropna() % 1 == 0).all() and not (values.abs() > 2**53).any():
        values = values.astype("Int64")
    return values.astype(TEXT)


def comparable(values: pd.Series) -> pd.Series:
    """Keys without what a spreadsheet changes: leading zeros, letter case, accents and spacing."""
    if values.dtype.kind in "iu":
        return spelled(values)
    # GAL and GWT split at spaces, so their writers put underscores in their place.
    text = spelled(values).str.lower().str.replace(r"[\s_]+", " ", regex=True)
    if text.str.contains("[^ -~]").any():
        text = text.str.normalize("NFKD").astype(TEXT).str.replace("[\u0300-\u036f]", "", regex=True)
    return text.str.replace(r"^0*(\d+)(\.0+)?$", r"\1", regex=True)


def find_column(table: pd.DataFrame, name: str) -> str | None:
    """The column of that name in any letter case."""
    same = [str(c) for c in table.columns if str(c).lower() == str(name).lower()]
    return name if name in same else next(iter(same), None)


@dataclass(frozen=True, eq=False)
class Key:
    """`written` holds each row's key as the file has it, and `values` as it is compared.

    `form` says how the two differ beyond `comparable`. A key is `labelled` unless it is a column of
    numbers whose name does not say that they identify anything.
    """

    columns: tuple[str, ...]
    written: pd.Series
    values: pd.Series
    labelled: bool = True
    form: str = ""

    @property
    def name(self) -> str:
        return " + ".join(self.columns)

    @cached_property
    def counts(self) -> pd.Series:
        """The number of rows with each value."""
        return self.values.value_counts(sort=False)

    @cached_property
    def distinct(self) -> frozenset[str]:
        return frozenset(self.counts.index.tolist())

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """The distinct values, if all are whole numbers."""
        values = self.counts.index
        return (
            values.astype(float).to_numpy()
            if len(values) and values.str.fullmatch("-?[0-9]+").all()
            else None
        )

    @property
    def density(self) -> float:
        """The chance that a whole number within the key's range is one of its values."""
        return 0.0 if self.numbers is None else len(self.numbers) / (np.ptp(self.numbers) + 1)

    @property
    def counts_rows(self) -> bool:
        """Whether it runs 1, 2, 3, … as any table's row numbers do."""
        return self.numbers is not None and self.numbers.min() <= 10 and self.density > 0.5

    def rows_of(self, wanted: pd.Series) -> np.ndarray:
        """The first row with each of `wanted`, or −1."""
        first = np.flatnonzero(self.values.notna() & ~self.values.duplicated())
        return np.append(first, -1)[pd.Index(self.values.iloc[first]).get_indexer(pd.Index(wanted))]


@dataclass(frozen=True, eq=False)
class Keys:
    """The `plain` keys of one side. Their other `forms` are made only if needed."""

    plain: list[Key]

    @cached_property
    def forms(self) -> list[Key]:
        return [*(form for key in self.plain for form in respelled(key)), *compound_keys(self.plain)]


def key_of(values: pd.Series, name: str) -> Key:
    """A column as a key. A placeholder such as −99 is no key, however many rows share it."""
    values = values.reset_index(drop=True)
    keys = comparable(values)
    blank = keys.str.fullmatch(r"-9+")
    if (suspect := keys.str.fullmatch(_PLACEHOLDER)).any():
        counts = keys.value_counts()
        blank |= suspect & (keys.map(counts) > counts.median())
    labelled = values.dtype.kind == "O" or is_identifier(name) or bool(_REGIONAL.search(name))
    return Key((name,), spelled(values), keys.mask(blank), labelled)


def column_keys(table: pd.DataFrame) -> list[Key]:
    """A key for each column of text or whole numbers. Of a great many variables, only the first count."""
    keys = []
    unnamed = 0
    for name, values in table.items():
        whole = values.dtype.kind in "iu" or (values.dtype.kind == "f" and (values.dropna() % 1 == 0).all())
        if not (whole or isinstance(values.dtype, pd.StringDtype)) or values.isna().all():
            continue
        plain_number = whole and not is_identifier(name) and not _REGIONAL.search(str(name))
        unnamed += plain_number
        if not plain_number or unnamed <= _MOST_UNNAMED:
            keys.append(key_of(values, str(name)))
    return keys


def region_keys(frame: pd.DataFrame) -> list[Key]:
    """Those of a map. A variable that repeats cannot name its regions."""
    return [key for key in column_keys(frame) if key.labelled or len(key.distinct) == key.values.count()]


def respelled(key: Key) -> Iterator[Key]:
    """The same key without what all its values have in common, as plain names, or as country codes."""
    if len(key.distinct) < 2 or (not key.labelled and key.numbers is not None and (key.numbers % 10).any()):
        return
    for form, values in _without_affixes(key):
        yield replace(key, values=comparable(values), form=form)
    numeric = key.numbers is not None
    if not numeric and not (names := _plain_names(key)).equals(key.values):
        yield replace(key, values=names, form="as plain names")
    if not numeric or re.search(r"(?i)iso|m49|country|^un_", key.name):
        codes = country_codes(numeric)
        if len(key.distinct & codes.keys()) >= 0.6 * len(key.distinct):
            yield replace(
                key, values=key.values.map(codes).astype(TEXT).fillna(key.values), form="as countries"
            )


def _without_affixes(key: Key) -> Iterator[tuple[str, pd.Series]]:
    written = key.written.where(key.values.notna())
    if (census := written.str.match(r"\d{3}[\dA-Z]{2,4}US\d")).any():
        yield (
            f"without “{written[census].iloc[0].partition('US')[0]}US”",
            written.str.replace(r"^\w+?US", "", regex=True),
        )
        return
    if written.dropna().str.match(_CODE_AND_NAME).all():
        yield "by the code before the name", written.str.extract(_CODE_AND_NAME)[0]
    if (bracketed := written.str.extract(_NAME_AND_CODE)[0]).count() == written.count():
        yield "by the code after the name", bracketed
    prefix = "".join(
        a
        for a, _ in takewhile(
            lambda pair: pair[0] == pair[1], zip(written.min(), written.max(), strict=False)
        )
    )
    if (lead := re.match(r".*[^\w]|.*_|.*\D(?=\d*$)", prefix)) and (
        not lead[0][-1].isalpha() or written.str.slice(len(lead[0])).dropna().str.isdigit().all()
    ):
        yield f"without “{lead[0]}”", written.str.slice(len(lead[0]))
    tails = written.dropna().str.extract(r"\d(\D+)$")[0]
    if tails.notna().all() and tails.nunique() == 1:
        yield f"without “{tails.iloc[0]}”", written.str.removesuffix(tails.iloc[0])
    if key.numbers is not None:  # a district's code, padded to the length of a commune's
        for zeros in range(1, 10):
            if (key.numbers % 10**zeros).any():
                break
            yield f"without the last “{'0' * zeros}”", written.str.slice(stop=-zeros)


def _plain_names(key: Key) -> pd.Series:
    """Without a word such as County, or the state that follows each name after a comma."""
    names = key.values.str.lstrip(". ")  # the Census Bureau indents with dots
    if names.dropna().str.contains(",").mean() > 0.9:
        names = names.str.replace(r",[^,]*$", "", regex=True)
    names = _bare_names(names)
    # Kyiv and Kyiv Oblast are different places, so names that would fall together stay as they were.
    firsts = names[~key.values.duplicated()]
    return names.mask(names.isin(firsts[firsts.duplicated()]), key.values)


def _bare_names(names: pd.Series) -> pd.Series:
    """Only where the whole column is written so. A few odd names are left for the user to accept."""
    bare = names.str.replace(rf"^({_KIND_OF_PLACE})( of| de)? | ({_KIND_OF_PLACE})$", "", regex=True)
    return bare if (bare != names)[names.notna()].mean() >= 0.8 else names


def compound_keys(keys: list[Key]) -> Iterator[Key]:
    """Keys of two columns, such as state and county; and codes that run two or three together."""
    parts = sorted(
        (key for key in keys if key.labelled), key=lambda key: len(key.distinct) == len(key.values)
    )
    for key in parts[:_MOST_PAIRED]:
        if key.values.dropna().str.count(",").eq(1).mean() > 0.9:  # "Baldwin County, Alabama"
            inner, outer = (key.values.str.replace(cut, "", regex=True) for cut in (r"^\.+|,.*", ".*, ?"))
            yield replace(key, values=_bare_names(outer) + "|" + _bare_names(inner), form="as two columns")
    repeating = [key for key in keys if key.labelled and len(key.distinct) < len(key.values)][:_MOST_PAIRED]
    bare = {
        key: key.values if key.numbers is not None else _bare_names(key.values)
        for key in parts[: 2 * _MOST_PAIRED]
    }
    for a, b in permutations(sorted(bare, key=lambda key: len(key.distinct)), 2):
        if a in repeating and (b in repeating or len(a.distinct) <= 100):
            written = b.written + " (" + a.written + ")"
            yield Key((a.name, b.name), written, bare[a] + "|" + bare[b], form="as two columns")
            if a.numbers is not None and b.numbers is not None:
                yield from _run_together((a, b))
    codes = [key for key in bare if key.numbers is not None and key.numbers.min() >= 0]
    for three in combinations(sorted(codes, key=keys.index)[:5], 3):
        if three[0] in repeating and three[1] in repeating:
            yield from _run_together(three)


def _run_together(parts: tuple[Key, ...]) -> Iterator[Key]:
    """37 and 5 as 37005. A spreadsheet drops leading zeros, so the widths may have been greater."""
    codes = [parts[0].written]
    for part in parts[1:]:
        least = int(part.written.str.len().max())
        padded = part.written.str.startswith("0").any() and part.written.str.len().min() == least
        widths = range(least, least + (1 if padded else 3))
        codes = [code + part.written.str.zfill(width) for code in codes for width in widths]
    for code in codes:
        yield Key(tuple(part.name for part in parts), code, comparable(code), form="run together")
