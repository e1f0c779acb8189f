"""The web application: routes behind the guard."""

import mimetypes

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles

from daq.errors import InputError
from monitor.alarms.book import UnknownAlarmError
from monitor.procedures import wording
from monitor.procedures.refusals import FieldError, StateError
from monitor.procedures.wording import Sentence
from monitor.service.health import VERSION
from monitor.service.service import Service
from monitor.web import pages
from monitor.web.access import Access
from monitor.web.guard import Guard, refusal
from monitor.web.routes import (
    alarms,
    anchors,
    imports,
    live,
    readings,
    report,
    session,
    status,
    tests,
)

# The faults that someone filling in a form can make.
_TRANSLATED = {
    **dict.fromkeys(("missing", "string_too_short"), wording.REQUIRED),
    **dict.fromkeys(("float_type", "float_parsing", "finite_number"), wording.NOT_A_NUMBER),
    "string_too_long": wording.TOO_MANY_CHARACTERS,
    "greater_than": wording.ABOVE_ZERO,
    "greater_than_equal": wording.AT_LEAST,
    "less_than_equal": wording.AT_MOST,
}


def create_app(service: Service, access: Access) -> FastAPI:
    # Windows takes this from the registry, where it is often text/plain, and browsers then refuse modules.
    mimetypes.add_type("text/javascript", ".js")
    app = FastAPI(
        title="anchorwatch",
        version=VERSION,
        openapi_url="/api/v1/openapi.json",
        docs_url=None,
        redoc_url=None,
    )
    app.state.service = service
    app.state.access = access
    app.state.broadcast = live.Broadcast(service)
    for routes in (anchors, imports, live, readings, alarms, tests, report, status, session):
        app.include_router(routes.router, prefix="/api/v1")
    app.include_router(pages.router)
    app.mount("/static", StaticFiles(directory=pages.STATIC))
    app.exception_handler(InputError)(_refused)
    app.exception_handler(FieldError)(tests.wrong_fields)
    app.exception_handler(StateError)(tests.wrong_state)
    app.exception_handler(RequestValidationError)(_invalid)
    app.add_middleware(Guard, access=access)
    return app


async def _refused(request: Request, error: InputError) -> Response:
    return refusal(404 if isinstance(error, UnknownAlarmError) else 422, str(error))


async def _invalid(request: Request, error: RequestValidationError) -> Response:
    """Names each wrong field, without repeating its value, which may be a password."""
    fields, language = {}, tests.language_of(request)
    for fault in error.errors():
        name = ".".join(map(str, fault["loc"][1:])) if fault["type"] != "json_invalid" else ""
        message = fault["msg"].removeprefix("Value error, ")
        if language != "en" and fault["type"] in _TRANSLATED:
            bound = next(iter(fault.get("ctx", {}).values()), None)
            message = Sentence(_TRANSLATED[fault["type"]], bound=bound).say(language)
        fields[_printable(name) or "body"] = _printable(message)
    detail = "; ".join(f"{name}: {message}" for name, message in fields.items())
    return JSONResponse({"detail": detail, "fields": fields}, 422)


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode()
