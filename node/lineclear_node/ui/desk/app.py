"""The desk as an application of its own, mounted beside the API."""

from importlib import resources
from pathlib import Path
from urllib.parse import urlsplit

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, PlainTextResponse, RedirectResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from lineclear_node.station.folder import Settings
from lineclear_node.ui.api import papers
from lineclear_node.ui.api.app import HTTP_STATUS
from lineclear_node.ui.api.service import Service
from lineclear_node.ui.desk import act_pages, live, register_pages
from lineclear_node.ui.desk.attention import Attention
from lineclear_node.ui.desk.guard import Guard
from lineclear_node.ui.desk.rendering import AtScreen, screen_of
from lineclear_node.ui.desk.sessions import Forbidden, Sessions, require_session
from lineclear_protocol.errors import InputError, Refusal
from lineclear_protocol.phrase import Phrase, say

_MUKTA = Path(str(resources.files("fontpkg_mukta"))) / "files"
_FONTS = [_MUKTA / f"Mukta-{weight}.ttf" for weight in ("Regular", "Bold")]
_FILES = {path.name: path for path in (*Path(__file__).with_name("static").iterdir(), *_FONTS)}


def add_desk(app: FastAPI, service: Service, settings: Settings, desk_url: str) -> None:
    """Call it last: the desk takes every path that `app` has no route for."""
    desk = FastAPI(openapi_url=None, redirect_slashes=False)
    desk.state.service, desk.state.sessions = service, Sessions(service)
    desk.state.attention = Attention()
    desk.add_middleware(Guard, hosts=[urlsplit(desk_url).hostname or "", *settings.desk_hosts])
    for error in (Forbidden, Refusal, InputError, RequestValidationError, HTTPException, ClientDisconnect):
        desk.add_exception_handler(error, _explain)
    desk.add_api_route("/static/{name}", _static)
    desk.include_router(act_pages.router)
    desk.include_router(live.routes())
    desk.include_router(register_pages.router, dependencies=[Depends(_signed_on)])
    desk.include_router(papers.routes(service), dependencies=[Depends(_signed_on)])
    app.mount("/", desk)


async def _static(name: str) -> FileResponse:
    if name not in _FILES:
        raise HTTPException(404)
    return FileResponse(_FILES[name], headers={"Cache-Control": "max-age=86400"} if ".ttf" in name else None)


async def _signed_on(screen: AtScreen) -> None:
    require_session(screen.browser)
    if screen.request.method == "POST":
        await act_pages.checked_form(screen)


async def _explain(request: Request, error: Exception) -> Response:
    screen = await screen_of(request)
    cause: Phrase | str
    if isinstance(error, Forbidden):
        if request.method == "GET":
            return RedirectResponse("/", 303)
        status, cause = 403, error.phrase
    elif isinstance(error, Refusal | InputError):
        problem = screen.service.problem(error, screen.translate)
        status, cause = HTTP_STATUS[problem.error], problem.text
    elif isinstance(error, RequestValidationError):
        names = ", ".join(dict.fromkeys(str(fault["loc"][-1]) for fault in error.errors()))
        status, cause = 400, say("This part of the address cannot be read: {names}.", names=names)
    else:
        status, cause = getattr(error, "status_code", 404), say("The desk has no such page.")
    if request.method == "POST" and request.url.path.startswith("/acts/"):
        return PlainTextResponse(screen.text(cause), status)  # shown beside the form, which stays as typed
    return screen.page("problem.html", status, cause=cause)
