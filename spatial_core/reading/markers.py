"""What statistical offices write in place of a number, or beside one."""

import re

# No value, in a column of numbers.
MISSING = {"", "na", "n/a", "n.a.", "nan", "null", "<null>", "<na>", "none", "missing"}
MISSING |= {"-", "–", "—", ".", "..", "...", ":", "?", "inf", "-inf", "infinity", "-infinity"}
MISSING |= {"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
# No value, in a column of words, where "None" and "-" may well be categories.
MISSING_TEXT = {"n/a", "n.a.", "null", "<null>", "<na>", "#n/a", ".", "..", "...", ":"}
# A value that is withheld.
WITHHELD = (
    r"(?i)\([a-z]{1,2}\)|\[[a-z]{1,2}\]|[x*/#†]+|: ?[a-z@]{1,4}|n\.?/?[ads]\.?|withheld|suppressed|masked"
    r"|confidential|redacted|unknown|unreliable|no data|not (available|applicable|reported)|b\.?d\.?l\.?"
)
NUMBER = r"[-+−]?[$€£]?[.,]?\d(?:[\d.,' ]*\d)?(?:[eE][-+]?\d+)?%?"
# Eurostat's letters, and footnote marks. Not k, m, bn or mn, which multiply the number.
FLAG = (
    r"(?: +(?:[bcdefinprsuvz]{1,4}|[ABCDEFPRU]|@[A-Z])"
    r"| *(?:\([A-Za-z]{1,3}\)|\(\d\)|\[\w{1,3}\]|[*†‡#]{1,3}|[¹²³⁴⁵ᵃᵇᶜᵈᵉ]\)?)|[bepru])"
)
BELOW = rf"(?:<=?|≤|[Ll]ess than|[Uu]nder|[Bb]elow) ?({NUMBER})|({NUMBER})-"
ABOVE = rf"(?:>=?|≥|[Mm]ore than|[Oo]ver|[Aa]bove) ?({NUMBER})|({NUMBER}) ?(?:\+|or more|and over)"
_STAND_IN = re.compile(rf"{NUMBER}{FLAG}|{BELOW}|{ABOVE}")


def stands_for_a_number(cell: str) -> bool:
    """Whether a cell is a flagged, censored or withheld number."""
    return bool(_STAND_IN.fullmatch(cell) or re.fullmatch(WITHHELD, cell))
