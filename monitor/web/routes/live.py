"""Server-sent events for the screen."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import StreamingResponse

from monitor.service import health
from monitor.service.results import key_figures
from monitor.service.service import Service
from monitor.text import Language
from monitor.web.guard import refusal
from monitor.web.routes.alarms import open_alarms
from monitor.web.routes.common import Reader, Running, run_of

router = APIRouter(tags=["Results"])

MAX_CLIENTS = 50
_EVERY_S = 0.25
_SHARE_OF_TIME = 0.1


def snapshot(service: Service, anchor: str | None, language: Language) -> dict[str, Any]:
    overview = {}
    for name, run in service.runs.items():
        state = run.state()
        when = run.format_time(state["time"]) if state["time"] else None
        overview[name] = key_figures(state) | {"time": when, "degraded": state["degraded"]}
    detail = service.runs[anchor] if anchor else None
    return {
        "health": health.health(service),
        "alarms": open_alarms(service, language),
        "overview": overview,
        "anchor": detail and detail.result(),
        "channels": health.channels(service, sorted(detail.channels)) if detail else {},
    }


class Broadcast:
    """Clients that watch the same thing share one snapshot. None has a queue: a slow one just skips some."""

    def __init__(self, service: Service) -> None:
        self.clients = 0
        self.closing = False
        self._service = service
        self._latest: dict[tuple[str | None, Language], tuple[float, bytes]] = {}
        self._building = asyncio.Lock()

    async def events(self, anchor: str | None, language: Language) -> AsyncIterator[bytes]:
        self.clients += 1
        try:
            yield b"retry: 1000\n\n"
            while not self.closing:
                good_until, event = await self._event(anchor, language)
                yield event
                await asyncio.sleep(max(0.0, good_until - time.monotonic()))
        finally:
            self.clients -= 1

    async def _event(self, anchor: str | None, language: Language) -> tuple[float, bytes]:
        async with self._building:
            began = time.monotonic()
            self._latest = {view: made for view, made in self._latest.items() if made[0] > began}
            if (anchor, language) not in self._latest:
                event = await asyncio.to_thread(self._encode, anchor, language)
                # A large site is refreshed less often, so that the screen never crowds out the polling.
                pause = min(max(_EVERY_S, (time.monotonic() - began) / _SHARE_OF_TIME), 3.0)
                self._latest[anchor, language] = (time.monotonic() + pause, event)
            return self._latest[anchor, language]

    def _encode(self, anchor: str | None, language: Language) -> bytes:
        return f"data: {json.dumps(snapshot(self._service, anchor, language), allow_nan=False)}\n\n".encode()


@router.get("/live", response_class=StreamingResponse)
async def live(service: Running, request: Request, language: Reader, anchor: str | None = None) -> Response:
    """Server-sent events: health, alarms and an overview, and one anchor in full if it is named."""
    broadcast: Broadcast = request.app.state.broadcast
    if anchor is not None:
        run_of(service, anchor)
    if broadcast.clients >= MAX_CLIENTS:
        return refusal(503, f"{MAX_CLIENTS} screens are open already; close one", retry_after="10")
    return StreamingResponse(
        broadcast.events(anchor, language),
        media_type="text/event-stream",
        headers={"X-Accel-Buffering": "no"},
    )
