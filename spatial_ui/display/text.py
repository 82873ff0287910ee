"""Numbers with sensible digits, and the user's words kept as plain text."""

import math
import re

_LATEX = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}


def number(value: float | None) -> str:
    """About four significant digits; a dash for what is missing."""
    if value is None or not math.isfinite(value):
        return "–"
    size = abs(value)
    if size >= 1e9 or 0 < size < 1e-4:
        text = re.sub(r"e\+?(-?)0?", r"e\1", f"{value:.2e}")
    elif size >= 1000 or value == int(value):
        text = f"{value + 0.0:,.0f}"
    elif size < 10 and value == round(value, 3):  # a slider's value, or one rounded on purpose
        text = f"{value:.{2 if value == round(value, 2) else 3}f}"
    else:
        text = (
            f"{value:.{1 if size >= 100 else 2 if size >= 10 else max(3, 2 - math.floor(math.log10(size)))}f}"
        )
    return text.replace("-", "−")


def rough(value: float) -> str:
    """Three significant digits, or all before the point: as many as a listener wants."""
    if not 1e-4 <= abs(value) < 999.5:
        return number(value)
    return f"{value:.3g}".replace("-", "−")


def about(value: float) -> str:
    """Two significant digits, for an estimate that is no better than that."""
    return rough(float(f"{value:.2g}"))


def percent(share: float) -> str:
    return f"{100 * share:.{0 if abs(share) >= 0.1 or share == 0 else 1 if abs(share) >= 0.01 else 2}f}%"


def p_value(p: float | None, prefix: str = "p ") -> str:
    """ "p = 0.032" or "p < 0.001"; with an empty prefix, the form for a table."""
    if p is None or math.isnan(p):
        return "–"
    return f"{prefix}< 0.001" if p < 0.001 else f"{prefix}{'= ' if prefix else ''}{p:.3f}"


def plain(text: object) -> str:
    """Escape text for Markdown. The word joiner stops Streamlit's own :emoji: and arrow spellings."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(str(text).split()))
    return re.sub(r"(\\:(?=\S)|\\[-<>](?=\\[-=>]))", "\\1\u2060", escaped)


def latex_text(text: object) -> str:
    r"""The user's words as a \text{…} term of a formula."""
    words = " ".join(str(text).split())
    return r"\text{" + re.sub(r"[\\^~#$%&_{}]", lambda m: _LATEX.get(m[0], "\\" + m[0]), words) + "}"


def latex_number(value: float, colour: str | None = None, signed: bool = False) -> str:
    """A number in a formula; `signed` makes it a term that starts with + or −."""
    digits = re.sub(r"e(.+)", r"\\times 10^{\1}", number(abs(value)).replace("−", "-")).replace(",", "{,}")
    sign = "-" if value < 0 else "+" if signed else ""
    return sign + (rf"\textcolor{{{colour}}}{{{digits}}}" if colour else digits)
