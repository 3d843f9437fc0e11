"""The routes that give papers. They check nobody: whoever mounts them does."""

from datetime import date
from typing import Annotated, Any
from weakref import WeakKeyDictionary

from fastapi import APIRouter, Query, Response
from pydantic import BeforeValidator

from lineclear_node.acts.values import Code, Name
from lineclear_node.ui.api.service import Service
from lineclear_node.ui.papers import jobs
from lineclear_node.ui.papers.print_service import PrintService


def _day(typed: object) -> object:
    try:
        day = date.fromisoformat(typed.strip()) if isinstance(typed, str) else typed
    except ValueError:
        day = date.min
    if isinstance(day, date) and not 1970 < day.year < 9998:
        raise ValueError("is not a day written as YYYY-MM-DD")
    return day


Day = Annotated[date | None, BeforeValidator(_day)]

_PDF: dict[int | str, dict[str, Any]] = {200: {"content": {"application/pdf": {}}}}
_presses: WeakKeyDictionary[Service, PrintService] = (
    WeakKeyDictionary()
)  # one, however often the routes are mounted


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/papers", default_response_class=Response, responses=_PDF)
    press = _presses.setdefault(service, PrintService())

    async def paper(wanted: jobs.Wanted) -> Response:
        label, pdf = await press.print(service.station, wanted)
        headers = {
            "Content-Disposition": f'inline; filename="{label.file_name}"',
            "Cache-Control": "no-store",
        }
        if label.issue:
            headers["Lineclear-Serial"] = label.issue.serial
            headers["Lineclear-Standing"] = label.issue.standing
            headers["Lineclear-Printing"] = label.issue.printing
        return Response(pdf, media_type="application/pdf", headers=headers)

    @router.post("/ticket")
    async def print_ticket(far: Code, train: Name, serial: Name | None = None) -> Response:
        """T/C or T/D 1425. The printing of a live ticket is recorded, and all but the first are marked."""
        return await paper(jobs.Ticket(far=far, train=train, serial=serial))

    @router.get("/enquiries")
    async def print_enquiries(
        far: Code | None = None, day: Day = None, train: Name | None = None
    ) -> Response:
        """T/A 1425. With no day: the train's latest, or else today's."""
        return await paper(jobs.Forms(paper="enquiries", far=far, day=day, train=train))

    @router.get("/replies")
    async def print_replies(far: Code | None = None, day: Day = None, train: Name | None = None) -> Response:
        """T/B 1425. With no day: the train's latest, or else today's."""
        return await paper(jobs.Forms(paper="replies", far=far, day=day, train=train))

    @router.get("/t1410")
    async def print_t1410(far: Code | None = None, day: Day = None, train: Name | None = None) -> Response:
        """The Train Intact Arrival Register. With no day: the train's latest, or else today's."""
        return await paper(jobs.Forms(paper="t1410", far=far, day=day, train=train))

    @router.get("/register")
    async def print_register(far: Code | None = None, day: Day = None) -> Response:
        """A day of the Train Signal Register: today, unless another is named."""
        return await paper(jobs.Day(far=far, day=day))

    @router.get("/pn-sheet")
    async def print_pn_sheet(sheet: Annotated[int | None, Query(ge=1, lt=2**53)] = None) -> Response:
        """The numbers that have been used: of the sheet in use, unless another is named."""
        return await paper(jobs.PnSheet(sheet=sheet))

    return router
