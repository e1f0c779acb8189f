"""Readings: the newest, the past, downloads, and zeroing."""

import codecs
import math
import tempfile
from collections.abc import Iterator
from typing import Annotated, BinaryIO, Literal

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from daq.clock import iso
from daq.history.export import Export, Selection, parse_every
from daq.readings import Quality
from daq.settings.base import Name
from daq.settings.faults import suggest
from monitor.service import health
from monitor.service.service import Service
from monitor.web.routes.common import Body, Person, Running, Span, plain

router = APIRouter(tags=["Readings"])

MAX_POINTS = 100_000
_LABELS = [quality.label for quality in Quality]
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@router.get("/channels")
def channels(service: Running) -> Response:
    """Each channel's newest reading, with its raw number, quality and calibration."""
    return plain({"channels": health.channels(service)})


@router.get("/readings")
def readings(
    service: Running, channel: str, span: Span, max_points: Annotated[int, Query(ge=2, le=MAX_POINTS)] = 2000
) -> Response:
    """One channel's readings.

    Thinning keeps extremes and bad readings; `gaps` are times when the service was off.
    """
    units = service.calibrator.units | service.units
    if channel not in units:
        raise HTTPException(404, f"there is no channel {channel!r}; {suggest(channel, units)}")
    points, zone = service.charts.points(channel, *span, max_points), service.rig.site.zone
    return plain(
        {
            "channel": channel,
            "unit": units[channel],
            "time": [iso(time, zone) for time in points["time"].tolist()],
            "value": [None if math.isnan(value) else value for value in points["value"].tolist()],
            "quality": [_LABELS[code] for code in points["quality"].tolist()],
            "gaps": [[iso(start, zone), iso(end, zone)] for start, end in _downtime(service, *span)],
        }
    )


def _downtime(service: Service, start: int, end: int) -> list[tuple[int, int]]:
    gaps = [(entry.body["last_reading"], entry.time) for entry in service.record.entries("start")]
    return [
        (last, resumed) for last, resumed in gaps if last and last < min(resumed, end) and resumed > start
    ]


@router.get("/export")
def export(
    service: Running,
    span: Span,
    channel: Annotated[list[str] | None, Query()] = None,
    every: Annotated[str | None, Query(description='One row for each stretch, such as "1min"')] = None,
    raw: bool = False,
    format: Literal["csv", "xlsx"] = "csv",
) -> Response:
    """A download of the readings, as `anchorwatch export` writes it."""
    selection = Selection(channel or (), *span, parse_every(every), raw)
    table = Export(service.calibrator, selection, service.rig.site.zone, service.recorder.saved_seq)
    name = f"readings{'-simulated' if service.rig.site.simulated else ''}.{format}"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    if format == "csv":
        return StreamingResponse(_marked(table.csv()), media_type="text/csv; charset=utf-8", headers=headers)
    return StreamingResponse(_contents(_workbook(table)), media_type=_XLSX, headers=headers)


def _marked(pieces: Iterator[bytes]) -> Iterator[bytes]:
    yield codecs.BOM_UTF8  # or Excel garbles Chinese names
    yield from pieces


def _workbook(table: Export) -> BinaryIO:
    file = tempfile.TemporaryFile()  # noqa: SIM115 (closed once it has been sent)
    try:
        table.xlsx(file)
    except BaseException:
        file.close()
        raise
    return file


def _contents(file: BinaryIO) -> Iterator[bytes]:
    with file:
        file.seek(0)
        yield from iter(lambda: file.read(65536), b"")


class Adjustment(Body):
    channels: list[Name] = Field(min_length=1, max_length=200)
    name: Person = Field(description="Who is doing this")


class Zeroing(Adjustment):
    under_load: bool = Field(False, description="Zero although the anchor is loaded")


class Reseating(Adjustment):
    step: Literal["begin", "end"]


@router.post("/zero", responses={409: {"description": "The anchor is under load"}})
def zero(service: Running, request: Zeroing) -> dict[str, list[str]]:
    """Makes channels read zero from now on. The raw readings stay as they are."""
    if not request.under_load and (loaded := service.loaded_anchors(request.channels)):
        raise HTTPException(
            409, f"{', '.join(loaded)} is under load; send under_load = true to zero all the same"
        )
    service.adjust("zero", request.channels, request.name)
    return {"channels": request.channels}


@router.post("/reseat")
def reseat(service: Running, request: Reseating) -> dict[str, list[str]]:
    """Begin before moving a dial and end after it: its readings then carry on from where they were."""
    service.adjust(f"reseat_{request.step}", request.channels, request.name)
    return {"channels": request.channels}
