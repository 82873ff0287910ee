"""Each student's own version of an exercise: the values that vary, and the map with a planted truth.

The browser turns a name into a code, and only the code reaches the server.
"""

import hashlib
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_core.errors import listing
from spatial_core.notices import quietly
from spatial_ui.lessons import files, rules
from spatial_ui.runtime import calls, state, visit
from spatial_ui.runtime.script import Given, Term

CODE = re.compile(r"p?\d{1,10}")
"""A student's code, or "p" and a number for practice. No name has a code of the second kind."""
_STRENGTHS = ("lam", "rho", "beta", "theta", "kappa")
_OPTIONS = {"field": ("range", "nugget"), "panel": ("lam", "rho", "beta", "correlation", "periods")}


def student_key(name: str) -> str:
    """Capitals and spacing do not matter. web/lessons/student.js does the same."""
    return " ".join(unicodedata.normalize("NFKC", name).lower().split())


def code_of(name: str) -> str:
    """The 32-bit FNV-1a hash of the name, since a browser has no stronger one over plain http."""
    code = 0x811C9DC5
    for byte in student_key(name).encode(errors="replace"):
        code = ((code ^ byte) * 0x01000193) % 2**32
    return str(code)


@dataclass(frozen=True)
class Planting:
    """Adds the columns simulated_y and simulated_x to any data. Its truth appears in no address."""

    settings: tuple[tuple[str, str], ...]
    seed: int

    def __call__(self, data: sc.Dataset) -> sc.Dataset:
        key = visit.current().script.spell(sc.simulate.adopt, (data, repr(self)), {}).key
        ground, draw = calls.MEMO.get(key, lambda: self._draw(data))
        return calls.run(
            sc.simulate.adopt, Given(ground, Term("data", key)), Given(draw, Term("planted", key))
        )

    @quietly()
    def _draw(self, data: sc.Dataset) -> tuple[sc.Dataset, "sc.simulate.Draw"]:
        given = dict(self.settings)
        model = given.pop("model", "lag")
        kind = given.pop("w", "queen")
        if model not in (*sc.simulate.PROCESSES, *_OPTIONS) or kind not in ("queen", "rook", "knn"):
            models = listing([*sc.simulate.PROCESSES, *_OPTIONS], 20)
            raise sc.InputError(f"“plant:” takes w=queen, rook or knn, and as its model one of {models}.")
        known = ("k", *_OPTIONS.get(model, (*_STRENGTHS, "sigma", "x_lam", "trend", "omitted")))
        values: dict = {name: rules.as_number(text) for name, text in given.items()}
        if wrong := [name for name, value in values.items() if name not in known or value is None]:
            raise sc.InputError(
                f"“plant:” cannot use “{wrong[0]}”. It takes numbers for {listing(known, 20)}."
            )
        k = int(values.pop("k", 6))
        if model == "field":
            return data, self._field(data, values.get("range", 1.0), values.get("nugget", 0.0))
        w = sc.weights.knn(data.frame, k) if kind == "knn" else getattr(sc.weights, kind)(data.frame)
        if model == "panel":
            periods = int(values.pop("periods", 10))
            panel = sc.panel.draw(w, periods, **values, seed=self.seed).panel
            return replace(data, panel=panel.add_prefix("simulated_")), _as_draw(panel.xs(1, level="time"))
        # A process takes only its own parameters, so one line can serve a lag and an error alike.
        unused = set(_STRENGTHS) - set(sc.simulate.PROCESSES[model].parameters)
        values = {name: value for name, value in values.items() if name not in unused}
        return data, sc.simulate.draw(w, model, **values, frame=data.frame, seed=self.seed)  # type: ignore[arg-type]

    def _field(self, data: sc.Dataset, reach: float, nugget: float) -> "sc.simulate.Draw":
        """Of variance one, with a spherical variogram. x is unrelated noise."""
        variogram = sc.geostat.Variogram("spherical", nugget, 1 - nugget, reach)
        y = sc.geostat.simulate_field(variogram, data.frame, seed=self.seed).values
        x = np.random.default_rng([self.seed, 1]).standard_normal(len(data.frame))
        return _as_draw(pd.DataFrame({"y": np.asarray(y), "x": x}, data.frame.index))


def _as_draw(frame: pd.DataFrame) -> "sc.simulate.Draw":
    return sc.simulate.Draw("pure", {}, frame["y"].to_numpy(), np.zeros(len(frame)), frame)


@dataclass(frozen=True)
class Variant:
    """That of a lesson, or of an exercise that has not begun, is empty."""

    code: str = ""
    values: Mapping[str, str] = field(default_factory=dict)
    planting: Planting | None = None

    @property
    def is_practice(self) -> bool:
        return self.code.startswith("p")

    def filled(self, settings: state.Values) -> state.Values:
        """With each {name} replaced by its value in this variant."""

        def fill(text: str) -> str:
            return re.sub(r"\{(\w+)\}", lambda name: self.values.get(name[1], name[0]), text)

        return {name: [fill(text) for text in texts] for name, texts in settings.items()}


def variant(lesson: files.Lesson, code: str) -> Variant:
    """Marks rest on this, so it must give the same variant in every release."""

    def pick(name: str, count: int) -> int:
        digest = hashlib.sha256(f"{lesson.salt}\n{code}\n{name}".encode()).digest()
        return int.from_bytes(digest[:8], "big") % count

    values = {name: options[pick(name, len(options))] for name, options in lesson.varied.items()}
    plain = Variant(code, values | {"seed": str(pick("seed", 2**31))})
    if not lesson.plant:
        return plain
    settings = tuple((name, texts[-1]) for name, texts in plain.filled(lesson.plant).items())
    # The map has another seed than {seed}, which may stand in an address.
    return replace(plain, planting=Planting(settings, pick("planted map", 2**31)))
