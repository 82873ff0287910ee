"""A reference case, with its data and weights ready for the library."""

import json
from functools import cache
from pathlib import Path

import spatial_core as sc

RUNNERS = {}


def runs(*methods):
    """Register a function from a Case to a result whose fields or keys mirror the case's `expect`."""

    def register(function):
        RUNNERS.update(dict.fromkeys(methods, function))
        return function

    return register


class Case(dict):
    folder: Path

    @property
    def frame(self):
        return _frame(self.folder / self["data"])

    def weights(self, key="weights"):
        return _weights(self.folder / self["data"], json.dumps(self[key])) if key in self else None

    def pick(self, *keys):
        """Those of `keys` that the case has, as keyword arguments."""
        return {key: self[key] for key in keys if key in self}


@cache
def _frame(path):
    return sc.read(path).frame


@cache
def _weights(path, spec):
    options = json.loads(spec)
    return getattr(sc.weights, options.pop("kind"))(_frame(path), **options)
