"""The routes that return PDFs. They check no token or session: the app that mounts them must."""

from datetime import date
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BeforeValidator

from lineclear_node.acts.values import Code, Name
from lineclear_node.ui.api.service import Service
from lineclear_node.ui.papers import jobs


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


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/papers", default_response_class=Response, responses=_PDF)

    async def paper(wanted: jobs.Wanted) -> Response:
        label, pdf = await service.printer.print(service.station, wanted)
        headers = {"Content-Disposition": f'inline; filename="{label.file_name}"'}
        headers["Cache-Control"] = "no-store"
        if label.issue:
            headers["Lineclear-Serial"] = label.issue.serial
            headers["Lineclear-Standing"] = label.issue.standing
            headers["Lineclear-Printing"] = label.issue.printing
        return Response(pdf, media_type="application/pdf", headers=headers)

    @router.post("/ticket")
    async def print_ticket(far: Code, train: Name, serial: Name | None = None) -> Response:
        """T/C or T/D 1425. The printing of a live ticket is recorded, and all but the first are marked."""
        return await paper(jobs.Ticket(far=far, train=train, serial=serial))

    def add_forms(name: Literal["enquiries", "replies", "t1410"], title: str) -> None:
        description = f"{title}. With no day: the train's latest, or else today's."

        @router.get(f"/{name}", name=f"print_{name}", description=description)
        async def forms(far: Code | None = None, day: Day = None, train: Name | None = None) -> Response:
            return await paper(jobs.Forms(paper=name, far=far, day=day, train=train))

    add_forms("enquiries", "T/A 1425")
    add_forms("replies", "T/B 1425")
    add_forms("t1410", "The Train Intact Arrival Register")

    @router.get("/register")
    async def print_register(far: Code | None = None, day: Day = None) -> Response:
        """A day of the Train Signal Register: today, unless another is named."""
        return await paper(jobs.Day(far=far, day=day))

    @router.get("/pn-sheet")
    async def print_pn_sheet(sheet: Annotated[int | None, Query(ge=1, lt=2**53)] = None) -> Response:
        """The numbers that have been used: of the sheet in use, unless another is named."""
        return await paper(jobs.PnSheet(sheet=sheet))

    return router
