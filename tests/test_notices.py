"""Notices reach the user: through inheritance, in print, and as warnings."""

import copy
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest

import spatial_core as sc
from spatial_core.notices import quietly


@pytest.fixture(scope="module")
def columbus():
    frame = sc.load("columbus").frame
    return frame, sc.weights.queen(frame)


def codes(result):
    return [notice.code for notice in result.notices]


def doubted(w):
    return replace(w, remarks=(sc.Notice("Doubt it.", code="doubt", gravity="grave"), sc.Notice("Aside.")))


def test_a_notice_is_still_a_sentence_with_a_keyword():
    notice = sc.Notice("Read as UTF-8.", "encoding", ["cp1252"])
    assert notice == "Read as UTF-8."
    assert (notice.keyword, notice.choices) == ("encoding", ("cp1252",))
    assert (notice.code, notice.gravity, notice.grave) == ("encoding", "note", False)


def test_copies_keep_code_and_gravity():
    notice = sc.Notice("Doubt it.", code="doubt", gravity="grave")
    for other in (copy.deepcopy(notice), pickle.loads(pickle.dumps(notice)), notice.about("Lag")):
        assert (other.code, other.grave) == ("doubt", True)
    assert notice.about("Lag") == "Lag: Doubt it."


def test_a_grave_notice_of_w_is_inherited_printed_and_raised_once(columbus):
    frame, w = columbus
    with pytest.warns(sc.SpilloverWarning, match="Doubt it") as caught:
        fit = sc.models.fit(frame, "crime", ["income"], doubted(w), "lag")
    assert [(warning.filename, warning.message.notice.code) for warning in caught] == [(__file__, "doubt")]
    assert codes(fit) == ["doubt"]
    assert str(fit).endswith("\nWarning: Doubt it.")


def test_a_caller_that_shows_notices_itself_gets_no_warning(columbus):
    frame, w = columbus
    with warnings.catch_warnings(), quietly():
        warnings.simplefilter("error")
        assert codes(sc.models.fit(frame, "crime", ["income"], doubted(w))) == ["doubt"]


def test_results_inherit_the_cautions_of_their_data(columbus):
    frame, w = columbus
    caution = sc.Notice("Some cells were unreadable.", code="cells", gravity="caution")
    data = sc.Dataset(frame=frame, about=sc.load("columbus").about, notices=(caution, sc.Notice("Aside.")))
    assert "notices" not in frame.attrs
    assert codes(sc.models.fit(data.frame, "crime", ["log(income)"], w)) == ["cells"]
    test = sc.autocorrelation.moran(np.log(data.frame["crime"]), w)
    assert str(test).endswith("\nNote: Some cells were unreadable.")
