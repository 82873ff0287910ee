"""The key beneath an equation: what each of its symbols stands for."""

import re

# Symbols that mean one thing on every screen, by the LaTeX that shows them.
_MEANINGS = {
    r"(?<![A-Za-z])Wy|W(\^\d+)?y\)": "Wy: the neighbours' y",
    r"y\^\* [=>]": "y*: the hidden propensity for a 1",
    r"W_\{?1": "W₁, W₂, …: the sets of neighbours",
    r"\\mu(_i|_\{i\})? \+": "μ: each region's lasting effect",
    r"\\xi_t": "ξ: each period's effect",
    r"X\\beta": "Xβ: the regressors times their coefficients",
    r"W[xX]": "Wx: the neighbours' x",
    r"Wu": "Wu: the neighbours' errors u",
    r"\\varepsilon": "ε: independent noise",
    r"W\\psi": "ψ: a second noise · ω: the share of Wψ in the variance of u",
    r"\\delta f": "δf: one shock to all regions, in differing strengths",
    r"I [-+] [(\\]": "I: the identity matrix",
    r"(?<!tilde )w(\^\*)?_\{ij\}": "wᵢⱼ: the weight of region j for region i",
    r"\\tilde w": "w̃ᵢⱼ: the weight of region j for region i, before rows are scaled",
    r"d_\{ij\}": "dᵢⱼ: their distance",
    r"b_\{ij\}": "bᵢⱼ: the share of the border of i that j holds",
    r"m_i m_j": "m: the mass",
    r"K\(d": "K: the kernel",
    r"\|z_i - z_j\|": "z: the standardised attribute",
    r"\{n\}\{S": "n: the number of regions",
    r"S_0": "S₀: the sum of all weights",
    r"\\gamma\(h": "γ: half the mean squared difference between places h apart",
    r"\\tilde y": "ȳ: a mean over periods (i·), regions (·t) or both · ỹ: what is left",
    "RMSE": "RMSE: the root of the mean squared error",
}


def key(equation: str, *others: str) -> str:
    """The meanings of the common symbols in `equation`, then those that are the screen's own."""
    common = [meaning for pattern, meaning in _MEANINGS.items() if re.search(pattern, equation)]
    return " · ".join([*common, *others])
