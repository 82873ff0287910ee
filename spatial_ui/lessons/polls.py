"""A room in which a class answers the presenter's question.

A room is a folder, so every copy of the app on a machine serves it, and it outlasts a restart. It holds the
question and a line for each vote: a random token of the phone, and a number. It is removed after a day.
"""

import hashlib
import hmac
import json
import re
import secrets
import shutil
import time
from collections import Counter
from pathlib import Path
from typing import Any

from spatial_ui.shell import home_folder

_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that looks like another
_CODE = re.compile(f"[{_LETTERS}]{{6}}")
_VOTER = re.compile(r"[0-9a-f]{16}")
_LIFE_SECONDS = 24 * 3600
_MOST_ROOMS = 500
_MOST_OPTIONS = 12
_MOST_VOTE_BYTES = 400_000  # of a whole room: some 14,000 votes


class Refused(Exception):
    """With the HTTP status and the words for the visitor."""

    def __init__(self, status: int, words: str) -> None:
        super().__init__(words)
        self.status = status


def create() -> dict[str, str]:
    """The code is for the class. The key is for the presenter alone, and only its digest is kept."""
    rooms = home_folder.folder("polls")
    for room in rooms.iterdir():
        if _has_expired(room):
            shutil.rmtree(room, ignore_errors=True)
    if len(list(rooms.iterdir())) >= _MOST_ROOMS:
        raise Refused(503, "This server has too many open polls. Try again later.")
    code = "".join(secrets.choice(_LETTERS) for _ in range(6))
    key = secrets.token_hex(16)
    (rooms / code).mkdir()
    (rooms / code / "key").write_text(_digest(key), "utf-8")
    return {"code": code, "key": key}


def ask(code: str, key: str, given: Any) -> None:
    """Put a question to the room, or close it. Asking one again brings back its votes."""
    room = _presenters(code, key)
    try:
        text, options = given["text"], given["options"]
        fits = isinstance(options, list) and 2 <= len(options) <= _MOST_OPTIONS
        if not fits or not all(isinstance(words, str) for words in (text, *options)):
            raise TypeError
        question = {"text": text, "options": options, "open": given["open"] is True}
        question["id"] = _digest(str(given["step"]))[:8]
        question["right"] = [i for i in range(len(options)) if i in given["right"] and not question["open"]]
    except (TypeError, LookupError):
        raise Refused(400, f"A poll needs a question with 2 to {_MOST_OPTIONS} answers.") from None
    draft = room / f"{secrets.token_hex(4)}.new"
    draft.write_text(json.dumps(question), "utf-8")
    draft.replace(room / "question")


def question(code: str) -> dict[str, Any] | None:
    try:
        return json.loads((_room(code) / "question").read_text("utf-8"))
    except FileNotFoundError:
        return None


def vote(code: str, given: Any) -> None:
    """A later vote of the same phone replaces its earlier one."""
    asked = question(code)
    if not isinstance(given, dict) or not _VOTER.fullmatch(str(given.get("voter"))):
        raise Refused(400, "This vote cannot be read. Reload the page.")
    if not asked or not asked["open"] or given.get("question") != asked["id"]:
        raise Refused(409, "This question is closed.")
    if type(choice := given.get("choice")) is not int or not 0 <= choice < len(asked["options"]):
        raise Refused(400, "This vote cannot be read. Reload the page.")
    with (_room(code) / "votes").open(
        "a", encoding="utf-8"
    ) as votes:  # a short line is appended in one piece
        if votes.tell() > _MOST_VOTE_BYTES:
            raise Refused(409, "This poll is full. The presenter can open a new one.")
        votes.write(f"{asked['id']} {given['voter']} {choice}\n")


def tally(code: str, key: str) -> dict[str, Any]:
    file = _presenters(code, key) / "votes"
    if (asked := question(code)) is None:
        return {"counts": []}
    lines = (line.split() for line in (file.read_text("utf-8") if file.exists() else "").splitlines())
    counts = Counter(
        {line[1]: line[2] for line in lines if len(line) == 3 and line[0] == asked["id"]}.values()
    )
    return {"counts": [counts[str(i)] for i in range(len(asked["options"]))]}


def close(code: str, key: str) -> None:
    shutil.rmtree(_presenters(code, key), ignore_errors=True)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _has_expired(room: Path) -> bool:
    try:
        return time.time() - room.stat().st_mtime > _LIFE_SECONDS
    except OSError:
        return True


def _room(code: str) -> Path:
    if not _CODE.fullmatch(code) or _has_expired(room := home_folder.folder("polls") / code):
        raise Refused(404, "This poll has ended, or its address is mistyped.")
    return room


def _presenters(code: str, key: str) -> Path:
    room = _room(code)
    if not hmac.compare_digest((room / "key").read_text("utf-8"), _digest(key)):
        raise Refused(403, "Only the presenter's own link controls this poll.")
    return room
