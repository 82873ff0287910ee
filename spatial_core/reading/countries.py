"""The many ways to name a country, brought to its ISO 3166 code of two letters."""

from functools import cache

import iso3166

# Eurostat's and the World Bank's own codes, and names in common use that are not ISO's.
_OTHERS = {
    "BN": "brunei",
    "BO": "bolivia",
    "BS": "bahamas, the; the bahamas",
    "CD": "congo, dem. rep.; democratic republic of the congo; dem. rep. congo; dr congo; zar",
    "CG": "congo, rep.; republic of the congo",
    "CI": "ivory coast",
    "CV": "cape verde",
    "CZ": "czech republic",
    "EG": "egypt, arab rep.",
    "FK": "falkland islands",
    "GB": "uk; united kingdom",
    "GM": "gambia, the; the gambia",
    "GR": "el",
    "IR": "iran; iran, islamic rep.",
    "KG": "kyrgyz republic",
    "KP": "north korea; dem. rep. korea; korea, dem. people's rep.",
    "KR": "south korea; republic of korea; korea, rep.",
    "LA": "laos; lao pdr",
    "MD": "moldova",
    "MK": "macedonia",
    "MM": "burma",
    "NL": "netherlands",
    "PS": "palestine; west bank and gaza",
    "RO": "rom",
    "RU": "russia",
    "SK": "slovak republic",
    "SY": "syria",
    "SZ": "swaziland",
    "TL": "east timor",
    "TR": "turkey",
    "TW": "taiwan",
    "TZ": "tanzania; united republic of tanzania",
    "US": "united states",
    "VE": "venezuela; venezuela, rb",
    "VN": "vietnam",
    "XK": "kosovo; xkx; kos",
    "YE": "yemen, rep.",
}


@cache
def country_codes(numeric: bool) -> dict[str, str]:
    """From codes and English names, in lower case and without accents, to the code of two letters."""
    codes: dict[str, str] = {}
    for country in iso3166.countries:
        names = [country.alpha2, country.alpha3, country.name, country.apolitical_name]
        plain = [name.lower().translate(str.maketrans("åçéôü", "aceou")) for name in names]
        codes |= dict.fromkeys([str(int(country.numeric))] if numeric else plain, country.alpha2)
    if not numeric:
        codes |= {name: code for code, names in _OTHERS.items() for name in names.split("; ")}
    return codes
