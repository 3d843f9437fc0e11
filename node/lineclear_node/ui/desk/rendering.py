"""Templates, filled for one browser in his language."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated
from urllib.parse import urlencode

import jinja2
from fastapi import Depends, Request
from fastapi.responses import HTMLResponse

from lineclear_node.acts import COMMANDS
from lineclear_node.station.views import StationView
from lineclear_node.text import labels
from lineclear_node.ui.api.service import Service
from lineclear_node.ui.desk import board, fields, language
from lineclear_node.ui.desk.sessions import Sessions
from lineclear_protocol.phrase import Phrase, say


def url(path: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value}
    return f"{path}?{urlencode(given)}" if given else path


TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
TEMPLATES.globals.update(
    url=url,
    board=board,
    COMMANDS=COMMANDS,
    fields=fields,
    LANGUAGES=language.LANGUAGES,
    MEANS=labels.MEANS,
    CLASSES=labels.CLASSES,
    train_words=labels.train_words,
    pn_words=labels.pn_words,
)


class Screen:
    """One request's view of the station."""

    def __init__(self, service: Service, sessions: Sessions, request: Request) -> None:
        self.service, self.sessions, self.request = service, sessions, request
        self.browser = sessions.of(request)
        self.translate = language.translator(self.browser.language)
        self.locale = service.locale(self.translate)
        self.pages = service.pages(self.translate)

    def text(self, phrase: Phrase | str) -> str:
        return phrase if isinstance(phrase, str) else self.locale.text(phrase)

    def render(self, template: str, view: StationView | None = None, **values: object) -> str:
        def _(english: str, /, **parts: object) -> str:
            return self.text(say(english, **parts))

        view = view or self.service.status(self.translate)
        # He may have gone off duty while this request was waiting.
        browser = self.browser if view.duty else replace(self.browser, signed_on=False)
        return TEMPLATES.get_template(template).render(
            _=_, text=self.text, view=view, browser=browser, pages=self.pages, **values
        )

    def page(self, template: str, status: int = 200, **values: object) -> HTMLResponse:
        here = self.request.url
        switch = {code: f"?{here.include_query_params(language=code).query}" for code in language.LANGUAGES}
        response = HTMLResponse(self.render(template, None, path=here.path, switch=switch, **values), status)
        self.sessions.greet(self.request, response, self.browser)
        return response


async def screen_of(request: Request) -> Screen:
    return Screen(request.app.state.service, request.app.state.sessions, request)


AtScreen = Annotated[Screen, Depends(screen_of)]
