"""Numbers such as −9999 that stand for a missing value."""

from typing import Any

import numpy as np
import pandas as pd

from spatial_core.data.columns import is_identifier
from spatial_core.errors import AmbiguousInput, InputError, counted, listing
from spatial_core.reading.answers import NONE, Answers

_CODES = {sign * (10**digits - 1) for digits in range(3, 10) for sign in (1, -1)}
_CODES |= {-99, -99.9, -99.99, -999.9, -999.99, -9999.9, -9999.99, -32767, -32768, -2147483647, -2147483648}
_CODES |= {-int(digit * length) for digit in "78" for length in range(3, 10)} | {-998, -9998, -9997}
_CODES |= {-111111111 * digit for digit in range(1, 10)}  # the American Community Survey's
_HUGE = 1e29  # larger numbers are the codes of GIS software, such as −3.4e38


def without_codes(table: pd.DataFrame, answers: Answers) -> pd.DataFrame:
    numeric = [c for c in table.columns if table[c].dtype.kind in "if"]
    numeric = [c for c in numeric if not (is_identifier(c) and _is_codes(table[c]))]
    suspects = {c: codes for c in numeric if not is_identifier(c) and (codes := _suspect_codes(table[c]))}
    codes = sorted({code for found in suspects.values() for code in found})
    choices: list[Any] = [*([codes] if len(codes) > 1 else []), *codes, NONE]
    shown = listing(f"{code:.10g}" for code in codes)
    if answers.missing_code is None and codes:
        raise AmbiguousInput(
            f"{shown} in {listing(suspects)} lies far from the other values. Does it mean missing?",
            "missing_code",
            choices,
            [f"{listing(np.atleast_1d(c))} means missing" for c in choices[:-1]]
            + ["No, these are real values"],
        )
    chosen = _chosen_codes(answers.missing_code)
    hits = {column: hit for column in numeric if chosen and (hit := table[column].isin(chosen)).any()}
    if hits:
        count = counted(sum(int(hit.sum()) for hit in hits.values()), "value")
        text = f"{count} of {listing(f'{code:.10g}' for code in chosen)} in {listing(hits)} became missing."
        answers.note(text, "missing_code", choices)
    if kept := [f"{code:.10g}" for code in codes if code not in chosen]:
        answers.note(f"{listing(kept)} was kept as a real value.", "missing_code", choices)
    for column, hit in hits.items():
        table[column] = table[column].mask(hit)
    return table


def _is_codes(values: pd.Series) -> bool:
    return values.dtype.kind == "i" and values.min() >= 0


def _chosen_codes(answer: Any) -> list[float]:
    if answer is None or answer is False or (isinstance(answer, str) and answer == NONE):
        return []
    try:
        return [float(code) for code in np.atleast_1d(answer)]
    except (TypeError, ValueError):
        raise InputError(f"missing_code={answer!r} cannot be used. Give numbers, or “{NONE}”.") from None


def _suspect_codes(values: pd.Series) -> list[float]:
    """Usual codes for "no value" that stand apart from the rest of the column."""
    numbers = values.dropna().to_numpy(dtype=float)
    coded = np.isin(numbers, list(_CODES)) | (np.abs(numbers) > _HUGE)
    coded |= np.isin(numbers, _far_repeats(numbers[~coded]))
    rest = numbers[~coded]
    if not coded.any():
        return []
    low, high = (rest.min(), rest.max()) if rest.size else (0, 0)
    codes, counts = np.unique(numbers[coded], return_counts=True)
    below = (codes < low) & ((low >= 0) | (low - codes > (high - low) / 2) | ((counts > 1) & (codes <= -999)))
    apart = below | (codes - high > 2 * (high - low))
    return [int(code) if code.is_integer() and abs(code) < _HUGE else code for code in codes[apart].tolist()]


def _far_repeats(numbers: np.ndarray) -> list[float]:
    """Codes of any other kind: a value at either end that repeats, and is vastly beyond all the rest."""
    values, counts = np.unique(numbers, return_counts=True)
    if len(values) < 6:
        return []
    found = []
    for ordered, repeats in ((values, counts), (-values[::-1], counts[::-1])):
        # Several codes may be in use, so each of the outermost few is set against the values inside it.
        for at in range(min(4, len(values) - 5)):
            gap = ordered[at + 1] - ordered[at]
            inside = np.abs(np.quantile(ordered[at + 1 :], [0, 0.9])).max()
            if gap > 100 * inside and repeats[: at + 1].max() > 1:
                found += (ordered[: at + 1] if ordered is values else -ordered[: at + 1]).tolist()
    return found
