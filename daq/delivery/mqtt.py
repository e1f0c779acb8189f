"""A connection to an MQTT broker that comes back by itself, with a retained status and a will."""

import asyncio
import contextlib
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from pathlib import Path
from urllib.parse import urlsplit

import aiomqtt

from daq.delivery.retry import DeliveryError, Status
from daq.settings.destinations import Mqtt, secret

TIMEOUT_S = 5.0
_KEEPALIVE_S = 15
_TOPIC = str.maketrans({"%": "%25", "/": "%2F", "+": "%2B", "#": "%23"})
_REFUSED = (4, 5, 134, 135)


def topic(*names: str) -> str:
    """A name stays one level, whatever it holds."""
    return "/".join(["anchorwatch", *(name.translate(_TOPIC) for name in names)])


async def stay_connected(
    settings: Mqtt,
    folder: Path,
    status: Status,
    work: Callable[[aiomqtt.Client], Awaitable[None]],
    status_topic: str | None = None,
    session: str | None = None,
) -> None:
    """Runs `work` on each new connection until cancelled.

    `work` calls `status.succeed()` when it gets through. The broker keeps a named `session` between
    connections.
    """
    while True:
        try:
            async with _connection(settings, folder, status_topic, session) as client:
                await work(client)
        except (aiomqtt.MqttError, OSError, DeliveryError) as error:
            task = asyncio.current_task()
            if task and task.cancelling():  # the client's own clean-up may fail over a cancellation
                raise asyncio.CancelledError from None
            await asyncio.sleep(status.fail(_explain(error, settings)))


async def subscribe(client: aiomqtt.Client, topics: Sequence[str]) -> None:
    granted = await client.subscribe([(name, 1) for name in topics])
    for name, code in zip(topics, granted, strict=False):
        if getattr(code, "is_failure", False):
            raise DeliveryError(f"the broker does not let this login read {name}; check its access rules")


@contextlib.asynccontextmanager
async def _connection(
    settings: Mqtt, folder: Path, status_topic: str | None, session: str | None
) -> AsyncIterator[aiomqtt.Client]:
    url = urlsplit(settings.url)
    tls = None
    if url.scheme == "mqtts":
        try:
            tls = ssl.create_default_context(cafile=folder / settings.ca_file if settings.ca_file else None)
        except OSError:
            raise DeliveryError(
                f"{settings.ca_file} is not a readable certificate; check mqtt.ca_file"
            ) from None
    # A new client for each attempt: one that has timed out refuses to connect again.
    client = aiomqtt.Client(
        url.hostname or "",
        url.port or (8883 if tls else 1883),
        username=settings.username,
        password=(secret(settings.password_env) or None) if settings.username else None,
        will=aiomqtt.Will(status_topic, "offline", qos=1, retain=True) if status_topic else None,
        identifier=session,
        clean_session=session is None,
        tls_context=tls,
        timeout=TIMEOUT_S,
        keepalive=_KEEPALIVE_S,
        max_queued_incoming_messages=10_000,
    )
    try:
        async with client:
            if status_topic:
                await client.publish(status_topic, "online", qos=1, retain=True)
            try:
                yield client
            finally:
                # A broker sends no will after an orderly goodbye.
                if status_topic:
                    with contextlib.suppress(aiomqtt.MqttError):
                        await client.publish(status_topic, "offline", qos=1, retain=True, timeout=1)
    finally:
        _release_socket(client)


def _release_socket(client: aiomqtt.Client) -> None:
    """aiomqtt leaves the socket open when the broker accepts a connection and then says nothing."""
    with contextlib.suppress(Exception):
        client._client._sock_close()


def _explain(error: Exception, settings: Mqtt) -> DeliveryError:
    if isinstance(error, DeliveryError):
        return error
    code = getattr(error, "rc", None)
    # The client's own error numbers are plain integers, and its 4 means that the connection is gone.
    if not isinstance(code, int) and getattr(code, "value", None) in _REFUSED:
        return DeliveryError(f"the broker refused the login; check mqtt.username and {settings.password_env}")
    if "CERTIFICATE" in str(error).upper():
        return DeliveryError(
            "the broker's certificate is not trusted; check mqtt.ca_file and the name in mqtt.url"
        )
    return DeliveryError(f"no answer from {settings.url}; check the broker and mqtt.url")
