"""The table of the manual, and the checks behind it."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from calibration.study import Result, Tally

_HEAD = "| Methods | Checks | Hold | Announced | Fail | Tests reject | Intervals cover |"


def line(name: str, tally: Tally) -> str:
    rate = f"rejects {tally.rate:.1%}" if tally.kind == "test" else f"covers {1 - tally.rate:.1%}"
    warned = 1 - tally.unwarned / tally.draws
    return f"{tally.verdict:9}  {name}: {rate} of {tally.draws:,} draws, {warned:.0%} with a warning"


def table(results: Mapping[str, Result]) -> str:
    """A row for each family of methods. The rates are over all its draws that carried no warning."""
    families: dict[str, list[Tally]] = defaultdict(list)
    for name, result in results.items():
        families[name.split(" / ")[0]] += result.tallies.values()
    rows = [_HEAD, "|---|--:|--:|--:|--:|--:|--:|"]
    for family, tallies in families.items():
        verdicts = Counter(tally.verdict for tally in tallies)
        rejected, missed = (_pooled(tallies, kind) for kind in ("test", "interval"))
        cells = [
            family[0].upper() + family[1:],
            *(
                f"{count:,}"
                for count in (len(tallies), verdicts["holds"], verdicts["announced"], verdicts["fails"])
            ),
            "" if rejected is None else f"{rejected:.1%}",
            "" if missed is None else f"{1 - missed:.1%}",
        ]
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows)


def _pooled(tallies: list[Tally], kind: str) -> float | None:
    chosen = [tally for tally in tallies if tally.kind == kind]
    draws = sum(tally.unwarned for tally in chosen)
    return sum(tally.unwarned_errors for tally in chosen) / draws if draws else None
