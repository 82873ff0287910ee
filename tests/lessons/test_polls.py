"""The poll's rules. tests/browser/test_lecture.py has it on a server, with a hall of phones."""

import os

import pytest

from spatial_ui.lessons import polls

QUESTION = {"step": "one", "text": "Q?", "options": ["A", "B"], "open": True, "right": [1]}


@pytest.fixture
def room(tmp_path, monkeypatch):
    monkeypatch.setenv("SPILLOVER_HOME", str(tmp_path))
    code, key = polls.create().values()
    polls.ask(code, key, QUESTION)
    return code, key


def vote(code, phone, choice, **changes):
    polls.vote(
        code, {"voter": f"{phone:016x}", "question": polls.question(code)["id"], "choice": choice} | changes
    )


def test_each_phone_counts_once_and_each_question_apart(room):
    code, key = room
    for phone, choice in [(1, 0), (2, 0), (1, 1), (3, 1)]:
        vote(code, phone, choice)
    assert polls.tally(code, key) == {"counts": [1, 2]}
    polls.ask(code, key, QUESTION | {"step": "two"})
    assert polls.tally(code, key) == {"counts": [0, 0]}
    polls.ask(code, key, QUESTION)
    assert polls.tally(code, key) == {"counts": [1, 2]}


def test_the_class_learns_the_answer_only_once_it_cannot_vote(room):
    code, key = room
    assert polls.question(code)["right"] == []
    polls.ask(code, key, QUESTION | {"open": False})
    assert polls.question(code)["right"] == [1]
    with pytest.raises(polls.Refused, match="closed"):
        vote(code, 1, 1)


def test_only_the_key_controls_a_room(room):
    code, _ = room
    other = polls.create()["key"]
    for attempt in (
        lambda: polls.ask(code, other, QUESTION),
        lambda: polls.tally(code, ""),
        lambda: polls.close(code, code),
    ):
        with pytest.raises(polls.Refused, match="presenter's own link"):
            attempt()


@pytest.mark.parametrize(
    "changes", [{"choice": 2}, {"choice": True}, {"choice": "0"}, {"voter": "a\nb"}, {"question": "old"}]
)
def test_a_bad_vote_is_not_counted(room, changes):
    with pytest.raises(polls.Refused):
        vote(room[0], 1, **{"choice": 0} | changes)
    assert polls.tally(*room) == {"counts": [0, 0]}


def test_a_room_ends_when_it_is_closed_or_a_day_old(room, tmp_path):
    os.utime(tmp_path / "polls" / room[0], (0, 0))
    polls.close(*(second := polls.create()).values())
    for code in (room[0], second["code"], "../key"):
        with pytest.raises(polls.Refused, match="has ended"):
            polls.question(code)
    assert list((tmp_path / "polls").iterdir()) == []
