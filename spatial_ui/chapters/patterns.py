"""The settings and sentences of the tests for pattern, which the screens and the report share."""

from spatial_core.autocorrelation.multiple_testing import Clusters
from spatial_ui.display.text import percent

LEVEL, PERMUTATIONS = 0.05, 999
CORRECTIONS = {"none": "None", "fdr": "FDR", "bonferroni": "Bonferroni"}
PERMUTATION_COUNTS = {count: f"{count:,}" for count in (99, 999, 9999, 99999)}


def likeness(pvalue: float, alike: bool) -> str:
    """What a test of the whole map found, as the start of a sentence in Markdown."""
    if not pvalue < LEVEL:
        return "There is **no evidence** of a spatial pattern"
    return f"Neighbours are **{'more' if alike else 'less'} alike** than chance would make them"


def false_alarms(found: Clusters) -> str:
    return f"{found.false_alarms:,.{1 if found.false_alarms >= 1 else 2}f}"


def cluster_words(found: Clusters, corrected: Clusters, how: str) -> str:
    """How many regions are flagged, and how many by chance. `corrected` has the same tests under FDR."""
    regions = "region has" if found.flagged == 1 else "regions have"
    words = f"**{found.flagged:,}** {regions} p ≤ {found.cutoff:.2g} ({how})."
    if found.correction == "fdr" and found.flagged:
        return f"{words} Expect at most **{false_alarms(found)}** false alarms among them."
    if found.correction == "fdr":
        return words
    words += f" A map with no pattern at all would show about **{false_alarms(found)}**"
    # With too few permutations FDR keeps nothing, whatever the map, and that would be no finding.
    can_tell = not any(notice.code == "too_few_permutations" for notice in corrected.notices)
    if found.correction == "none" and can_tell:
        words += f", and a false discovery rate of {percent(found.level)} keeps {corrected.flagged:,}"
    return f"{words}."
