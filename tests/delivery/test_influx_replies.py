"""Every kind of reply, from a local fake, on both write APIs."""

import contextlib
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from daq.delivery import influx
from daq.delivery.influx import InfluxSender
from daq.delivery.influx_http import influx_writer
from daq.delivery.line_protocol import line
from tests.support.command import quickly
from tests.support.fake_http import FakeHttp
from tests.support.recording import START, notebook, one_device


class Delivery:
    def __init__(self, book, server, write):
        self.book, self.server, self._write = book, server, write
        self.restart()

    def restart(self):
        self.sender = InfluxSender(self.book.rig.influxdb, "lab", self.book.calibrator)
        self.status = self.sender.status

    async def round(self):
        return await self.sender.deliver(self._write)

    def stored(self):
        lines = {
            text
            for request in self.server.requests
            if request.status == 204
            for text in request.body.split("\n")
        }
        return sorted(
            float(text.split("value=")[1].split()[0]) for text in lines if text.startswith("reading")
        )


@pytest.fixture(params=["v1", "v2"])
async def delivery(request, tmp_path, monkeypatch):
    monkeypatch.setenv("INFLUX_TOKEN", "s3cret-token")
    async with contextlib.AsyncExitStack() as stack:
        server = stack.enter_context(FakeHttp())
        table = f'[influxdb]\nurl = "{server.url}"\napi = "{request.param}"\nbucket = "my lab&x"'
        book = stack.enter_context(notebook(one_device({"a": "", "b": ""}, table), tmp_path))
        yield Delivery(book, server, await stack.enter_async_context(influx_writer(book.rig.influxdb)))


async def test_the_request(delivery):
    delivery.book.poll((537, None))
    await delivery.round()
    (request,) = delivery.server.requests
    assert request.body == f"reading,channel=a,device=it,site=lab value=537.0 {START + 10**9}"
    assert request.headers["Authorization"] == "Token s3cret-token"
    assert request.path in (
        "/write?db=my+lab%26x",
        "/api/v2/write?org=anchorwatch&bucket=my+lab%26x&precision=ns",
    )
    delivery.restart()
    await delivery.round()
    assert len(delivery.server.requests) == 1, "the cursor is stored"


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ((401, '{"error": "bad token s3cret-token"}', {}), "INFLUX_TOKEN"),
        (403, "INFLUX_TOKEN"),
        (404, "influxdb.bucket"),
        ((500, '{"error": "retention policy not found: x"}', {}), "influxdb.bucket"),
        ((500, "timeout for s3cret-token", {}), "HTTP 500"),
        (503, "HTTP 503"),
        ((200, "<html>Log in to the wifi</html>", {}), "proxy"),
        ((307, "", {"Location": "/elsewhere"}), "proxy"),
        ((400, '{"error": "the log is full"}', {}), "refuses every line"),
    ],
)
async def test_nothing_is_dropped_and_the_setting_is_named(delivery, reply, words):
    delivery.book.poll((1, 2), (3, 4))
    delivery.server.answer = lambda request: reply
    assert await delivery.round() >= 0.5
    assert words in delivery.status.error and "s3cret" not in delivery.status.error
    assert (delivery.sender.position, delivery.status.refused) == (0, 0)
    delivery.server.answer = lambda request: 204
    await delivery.round()
    assert (delivery.stored(), delivery.status.error) == ([1, 2, 3, 4], None)
    assert delivery.server.requests[-1].body == delivery.server.requests[0].body, "a replay is identical"


@pytest.mark.parametrize(
    ("header", "least", "most"),
    [("7", 7, 7), ("date", 30, 60), ("soon", 0.5, 1), ("-3", 0.5, 1), (None, 0.5, 1), ("999999", 300, 300)],
)
async def test_rate_limiting(delivery, header, least, most):
    if header == "date":
        header = format_datetime(datetime.now(UTC) + timedelta(seconds=60), usegmt=True)
    delivery.book.poll((1, 2))
    delivery.server.answer = lambda request: (429, "", {"Retry-After": header} if header else {})
    assert least <= await delivery.round() <= most
    assert len(delivery.server.requests) == 1


@pytest.mark.parametrize("status", [400, 422])
async def test_a_refused_line_is_set_aside_and_can_be_resent(delivery, status, tmp_path):
    delivery.book.poll(*[(n, n + 100) for n in range(20)])
    delivery.server.answer = lambda r: (
        (status, '{"message": "type conflict"}', {}) if "value=7.0" in r.body else 204
    )
    await delivery.round()
    assert len(delivery.stored()) == 39
    assert (delivery.status.refused, delivery.status.refusal, delivery.status.error) == (
        1,
        "type conflict",
        None,
    )
    delivery.server.answer = lambda request: 204
    assert "Queued 1 refused" in quickly("resend", "--data", tmp_path / "data").stdout
    await delivery.round()
    assert (len(delivery.stored()), delivery.status.refused) == (40, 0)


async def test_resend_all_starts_again_from_the_first_reading(delivery, tmp_path):
    delivery.book.poll((1, 2))
    await delivery.round()
    quickly("resend", "--all", "--data", tmp_path / "data")
    await delivery.round()
    first, second = delivery.server.requests
    assert first.body == second.body


async def test_a_body_limit_halves_the_batches(delivery):
    delivery.book.poll(*[(n, n + 500) for n in range(500)])
    delivery.server.answer = lambda request: 413 if len(request.body) > 2000 else 204
    await delivery.round()
    assert (delivery.stored(), delivery.status.refused) == (list(range(1000)), 0)
    delivery.server.requests.clear()
    delivery.book.poll(*[(n, n) for n in range(100)])
    await delivery.round()
    assert {request.status for request in delivery.server.requests} == {204}, "the limit is remembered"


async def test_an_old_backlog_is_set_aside_without_a_request_for_each_line(delivery):
    delivery.book.poll(*[(n, n) for n in range(1000)])

    def answer(request):
        oldest = min(int(text.rpartition(" ")[2]) for text in request.body.split("\n"))
        return (
            (500, '{"message": "points beyond retention policy"}', {})
            if oldest <= START + 900 * 10**9
            else 204
        )

    delivery.server.answer = answer
    await delivery.round()
    assert (len(delivery.stored()), delivery.status.refused, delivery.sender.position) == (200, 1800, 1000)
    assert len(delivery.server.requests) < 60


async def test_refused_results_hold_neither_readings_nor_alarms(delivery, monkeypatch):
    monkeypatch.setattr(influx, "_POSTS_AT_ONCE", 1)
    for measurement in ("result", "alarm"):
        delivery.book.recorder.post(line(measurement, {"anchor": "A"}, {"eta": 0.2}, START))
    delivery.book.recorder.commit()
    delivery.server.answer = lambda request: 400 if request.body.startswith("result") else 204
    await delivery.round()
    assert "refuses every line" in delivery.status.error and not delivery.status.refused
    delivery.book.poll((1, 2))
    await delivery.round()
    await delivery.round()
    assert (delivery.stored(), delivery.status.refused, delivery.status.error) == ([1, 2], 1, None)
    assert delivery.server.requests[-1].body.startswith("alarm")


def test_no_line_without_a_field_and_no_nan():
    assert line("result", {}, {"eta": float("nan"), "load": None, "more": float("inf")}, 1) == ""
    assert line("result", {"anchor": ""}, {"eta": None, "load": 537}, 1) == "result load=537.0 1"
