"""The routes of polls, of the editor and of the glossary. None needs a Streamlit session."""

import json
from collections.abc import Awaitable, Callable
from functools import cache
from typing import Any

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

import spatial_core as sc
from spatial_ui.lessons import checking, editor, files, glossary, outcomes, polls, shelf, variants
from spatial_ui.lessons.places import Place
from spatial_ui.runtime import work
from spatial_ui.shell import assets, jobs, serving

_NO_STORE = {"Cache-Control": "private, no-store"}
_POLL_BYTES = 20_000
Answering = Callable[[Request], Awaitable[Any]]


def _as_json(answer: Answering) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        try:
            return JSONResponse(await answer(request), headers=_NO_STORE)
        except polls.Refused as error:
            return JSONResponse({"error": str(error)}, error.status, _NO_STORE)
        except sc.InputError as error:
            return JSONResponse({"error": str(error)}, 422, _NO_STORE)
        except OSError:
            return JSONResponse({"error": "The server cannot write to its data folder."}, 503, _NO_STORE)

    return endpoint


async def _body(request: Request, most: int) -> Any:
    """JSON is a content type that another site's page cannot send without our leave."""
    size = request.headers.get("content-length", "")
    if not size.isdecimal() or int(size) > most:
        raise polls.Refused(413, "This is too long to send. Shorten it, or split it.")
    try:
        if request.headers.get("content-type") != "application/json":
            raise ValueError
        given = json.loads(await request.body())
        json.dumps(given, ensure_ascii=False).encode()  # half a character could not be sent back
    except (ValueError, RecursionError):
        raise polls.Refused(400, "The request cannot be read. Reload the page.") from None
    return given


async def _new_room(request: Request) -> Any:
    await _body(request, _POLL_BYTES)
    return polls.create()


async def _for_the_class(request: Request) -> Any:
    code = request.path_params["code"].lower()
    if request.method == "POST":
        polls.vote(code, await _body(request, _POLL_BYTES))
    return {"question": polls.question(code)}


async def _for_the_presenter(request: Request) -> Any:
    code, key = request.path_params["code"], request.headers.get("spillover-key", "")
    if request.method == "DELETE":
        polls.close(code, key)
        return {}
    if request.method == "POST":
        polls.ask(code, key, await _body(request, _POLL_BYTES))
    return polls.tally(code, key)


@cache
def _phone_page() -> str:
    return assets.text("lessons/vote.html").replace("SCRIPT", assets.url("lessons/vote.js"))


async def _phone(_: Request) -> Response:
    return HTMLResponse(_phone_page(), headers=_NO_STORE)


async def _draft(request: Request) -> tuple[files.Lesson, dict[str, Any]]:
    given = await _body(request, 3 * files.MAX_BYTES)  # JSON escapes some characters
    if not isinstance(given, dict) or not isinstance(given.get("source"), str):
        raise polls.Refused(400, "The request cannot be read. Reload the page.")
    return files.parse(files.decode(given["source"].encode())), given


async def _computed(request: Request, compute: Callable[[], Any], *key: str) -> Any:
    """In a thread, taking turns with other work, and given up if the visitor leaves."""

    def job(doing: work.Work) -> Any:
        with outcomes.working(doing):
            return compute()

    return await jobs.result(request, key, job)


async def _keep(request: Request) -> Any:
    lesson, _ = await _draft(request)
    name = shelf.keep(lesson)
    return {"steps": [Place(name, lesson, number).link() for number in range(1, len(lesson.steps) + 1)]}


async def _read(request: Request) -> Any:
    return {"title": (await _draft(request))[0].title}


async def _check(request: Request) -> Any:
    lesson, _ = await _draft(request)
    problems = await _computed(request, lambda: checking.check(lesson), "check", lesson.source)
    return {"problems": [problem._asdict() for problem in problems or []]}


async def _offers(request: Request) -> Any:
    """Of the first step of a draft, with its task done."""
    lesson, _ = await _draft(request)
    place = Place("", lesson, 1, variants.variant(lesson, "0") if lesson.is_exercise else variants.Variant())
    return await _computed(request, lambda: editor.offers(place.outcome(place.demo)), "offers", lesson.source)


async def _terms(_: Request) -> Response:
    return JSONResponse(glossary.terms(), headers={"Cache-Control": "public, max-age=3600"})


def routes() -> list[Route]:
    drafts = {"read": _read, "keep": _keep, "check": _check, "offers": _offers}
    return [
        Route(serving.route("poll"), _as_json(_new_room), methods=["POST"]),
        Route(serving.route("poll/{code}"), _phone),
        Route(serving.route("poll/{code}/question"), _as_json(_for_the_class), methods=["GET", "POST"]),
        Route(
            serving.route("poll/{code}/room"), _as_json(_for_the_presenter), methods=["GET", "POST", "DELETE"]
        ),
        *(Route(serving.route(f"draft/{n}"), _as_json(f), methods=["POST"]) for n, f in drafts.items()),
        Route(serving.route("terms.json"), _terms),
    ]
