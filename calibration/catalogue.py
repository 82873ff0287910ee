"""All studies. Each module builds its own from the library's tables, so a new method joins by itself."""

from calibration import discrete, identification, local, models, panels, patterns, transitions
from calibration.study import Study


def studies() -> list[Study]:
    return [
        study
        for module in (patterns, models, panels, discrete, local, identification, transitions)
        for study in module.studies()
    ]
