"""`python -m calibration [PATTERN]` runs the studies whose name matches, and prints one table."""

import argparse
import json
import re
import sys
import time
from dataclasses import asdict
from pathlib import Path

from threadpoolctl import threadpool_limits

from calibration import catalogue, report
from calibration.study import BATCH, Result, Tally, run


def parser() -> argparse.ArgumentParser:
    found = argparse.ArgumentParser("python run.py calibrate", description=__doc__)
    found.add_argument("pattern", nargs="?", default="", help='a regular expression, such as "^models / lag"')
    found.add_argument("--seed", type=int, default=1)
    found.add_argument("--draws", type=int, default=BATCH, help="at least so many draws in a study")
    found.add_argument("--all", action="store_true", help="list the checks that hold, too")
    found.add_argument("--keep", type=Path, help="a file of results: studies that it holds are not run again")
    found.add_argument("--minutes", type=float, default=float("inf"), help="start no study after so long")
    return found


def _kept(file: Path | None) -> dict[str, Result]:
    results = {}
    for text in file.read_text(encoding="utf-8").splitlines() if file and file.exists() else ():
        row = json.loads(text)
        tallies = {name: Tally(**fields) for name, fields in row["tallies"].items()}
        results[row["name"]] = Result(tallies, row["draws"], row["refused"])
    return results


def main(arguments: list[str]) -> int:
    """Returns 1 if a check fails or a study was mostly refused, 2 if studies are left to run, and else 0."""
    given = parser().parse_args(arguments)
    chosen = [study for study in catalogue.studies() if re.search(given.pattern, study.name)]
    if not chosen:
        sys.exit(f"No study matches {given.pattern!r}. A name looks like “models / lag, ml / islands”.")
    kept, results = _kept(given.keep), {}
    end = time.monotonic() + 60 * given.minutes
    failed = False
    for study in chosen:
        if study.name not in kept:
            if time.monotonic() > end:
                continue
            kept[study.name] = run(study, given.seed, given.draws)
            if given.keep:
                with given.keep.open("a", encoding="utf-8") as file:
                    print(json.dumps({"name": study.name} | asdict(kept[study.name])), file=file)
        result = results[study.name] = kept[study.name]
        for name, tally in result.tallies.items():
            if given.all or tally.verdict != "holds":
                print(report.line(f"{study.name} / {name}", tally), flush=True)
        if refused := result.refused > result.draws / 2:
            print(f"refused    {study.name}: {result.refused} of {result.draws} draws", flush=True)
        failed = failed or refused or bool(result.failures)
    print(f"\n{report.table(results)}")
    if left := len(chosen) - len(results):
        print(f"\n{left:,} of {len(chosen):,} studies are left. Run the same command again to go on.")
        return 2
    return int(failed)


if __name__ == "__main__":
    with threadpool_limits(1):  # the matrices are small, and one thread gives the same digits everywhere
        sys.exit(main(sys.argv[1:]))
