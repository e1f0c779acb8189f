"""Local ends for alarms: a mail server, an MQTT subscriber, and a proxy that can swallow traffic."""

import asyncio
import contextlib
import email
import email.policy
import json
import threading
import time
from types import SimpleNamespace

import paho.mqtt.client as paho
from aiosmtpd.controller import Controller

from tests.support.servers import free_port
from tests.support.waiting import wait_until


class MailServer:
    def __init__(self):
        self.mails = []
        self.unknown = set()
        self._controller = Controller(
            self, "127.0.0.1", free_port(), server_hostname="localhost", ready_timeout=30
        )
        self.url = f"mailto://127.0.0.1:{self._controller.port}?from=rig@example.org&to=li@example.org"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.unknown:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()


class Subscriber:
    """Hears everything under anchorwatch/."""

    def __init__(self, port, prepare=lambda client: None):
        self.messages = []
        self._port = port
        self._ready = threading.Event()
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("anchorwatch/#", qos=1)
        client.on_subscribe = lambda *_: self._ready.set()
        client.on_message = lambda _, __, m: self.messages.append(
            SimpleNamespace(
                topic=m.topic, text=m.payload.decode(), qos=m.qos, retained=m.retain, at=time.time_ns()
            )
        )
        prepare(client)

    def on(self, ending):
        return [message for message in self.messages if message.topic.endswith(ending)]

    def alarms(self, kind):
        return [
            alarm for message in self.on("/alarms") if (alarm := json.loads(message.text))["kind"] == kind
        ]

    def status(self):
        return [message.text for message in self.on("/status")][-1:]

    def __enter__(self):
        self._client.connect("127.0.0.1", self._port)
        self._client.loop_start()
        wait_until(self._ready.is_set, "the subscription")
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()


class Proxy:
    """While `swallowing`, bytes vanish and connections stay open."""

    def __init__(self, target_port):
        self.swallowing = False
        self.swallowed = b""
        self.connections = 0
        self.open = 0
        self._target = target_port
        self._tasks = set()

    async def _serve(self, reader, writer):
        self._tasks.add(asyncio.current_task())
        self.connections += 1
        self.open += 1
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._target)
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.gather(self._pump(reader, far_writer), self._pump(far_reader, writer))
        self.open -= 1

    async def _pump(self, reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError):
            while data := await reader.read(65536):
                if self.swallowing:
                    self.swallowed += data
                else:
                    writer.write(data)

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.url = f"mqtt://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
