"""All studies. Each module builds its own from the library's tables, so a new method joins by itself."""

from calibration import (
    discrete,
    identification,
    local,
    models,
    panel_dependence,
    panels,
    patterns,
    specification,
    transitions,
    zero_inflation,
)
from calibration.study import Study


def studies() -> list[Study]:
    return [
        study
        for module in (
            patterns,
            models,
            panels,
            discrete,
            local,
            identification,
            specification,
            panel_dependence,
            transitions,
            zero_inflation,
        )
        for study in module.studies()
    ]
