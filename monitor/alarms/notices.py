"""Sends alarms to people by mail, webhook or chat, through Apprise."""

import asyncio
import logging
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

from daq.delivery.retry import DeliveryError, Status
from daq.record.recorder import Recorder
from daq.settings.destinations import secret
from monitor.alarms.book import AlarmBook
from monitor.alarms.feed import AlarmFeed, describe_change
from monitor.rig.site import LEVELS, Recipient, Site
from monitor.text import translate

# A chain failure raises many alarms within moments; they go out as one notice.
_GATHER_S = 0.3
_IDLE_S = 60.0
_MOST_LISTED = 20
_HEADINGS = {"raised": "", "unshelved": "", "repeated": "Still not acknowledged", "escalated": "Escalated"}
_TYPES = {"notice": "info", "warning": "warning", "critical": "failure"}


class Messenger:
    """One recipient's address."""

    def __init__(self, recipient: Recipient, site: Site) -> None:
        self.language = recipient.language or site.language
        self._recipient = recipient
        self._site = site
        self._reached: set[tuple[int, str, str]] = set()

    def say(self, text: str) -> str:
        return translate(text, self.language)

    async def send_test(self) -> None:
        await self.send(self.say("Test notice"), self.say("Alarms from anchorwatch will arrive here."))

    async def send(self, title: str, body: str, kind: str = "info") -> None:
        mark = f" ({self.say('simulated')})" if self._site.simulated else ""
        heading = " ".join(f"{self._site.name}{mark}: {title}".split())  # a header is one line
        await _on_own_thread(lambda: self._deliver(heading, body, kind))

    def _deliver(self, title: str, body: str, kind: str) -> None:
        import apprise  # slow to import, so not on the event loop

        # Its log lines quote addresses, which hold passwords and tokens.
        logging.getLogger("apprise").disabled = True
        variable = self._recipient.url_env
        if not (urls := secret(variable)):
            raise DeliveryError(f"the environment variable {variable} is not set; put an Apprise URL in it")
        sender = apprise.Apprise(asset=apprise.AppriseAsset(app_id="anchorwatch", async_mode=False))
        if not sender.add(urls):
            raise DeliveryError(f"{variable} does not hold an Apprise URL, such as mailto://… or json://…")
        # A variable may hold several addresses. While one fails, the others must not get the notice again.
        reached = self._reached = {key for key in self._reached if key[1:] == (title, body)}
        for number, target in enumerate(sender):
            alone = apprise.Apprise(target, asset=sender.asset)
            if (number, title, body) not in reached and alone.notify(
                body, title, apprise.NotifyType(kind), body_format=apprise.NotifyFormat.TEXT
            ):
                reached.add((number, title, body))
        if len(reached) < len(sender):
            raise DeliveryError(
                f"the notice was not accepted; check the server and the address in {variable}"
            )
        reached.clear()


async def _on_own_thread(work: Callable[[], None]) -> None:
    """A server that hangs must take no thread from the shared pool, and must not hold up a shutdown."""
    done: Future[None] = Future()
    done.set_running_or_notify_cancel()

    def run() -> None:
        try:
            work()
            done.set_result(None)
        except DeliveryError as error:
            done.set_exception(error)
        except Exception as error:  # its text might quote the address
            done.set_exception(
                DeliveryError(f"sending failed with {type(error).__name__}; check the address")
            )

    threading.Thread(target=run, name="notice", daemon=True).start()
    await asyncio.wrap_future(done)


class Notifier:
    def __init__(
        self,
        name: str,
        recipient: Recipient,
        site: Site,
        recorder: Recorder,
        book: AlarmBook,
        is_alive: Callable[[], bool],
    ) -> None:
        self.status = Status(f"notify.{name}")
        self.messenger = Messenger(recipient, site)
        self.feed = AlarmFeed(recorder, f"notify {name}")
        self._recipient = recipient
        self._site = site
        self._book = book
        self._is_alive = is_alive
        if not secret(recipient.url_env):
            self.status.fail(
                DeliveryError(
                    f"the environment variable {recipient.url_env} is not set; put an Apprise URL in it"
                )
            )

    async def run(self) -> None:
        loop, heartbeat = asyncio.get_running_loop(), self._recipient.heartbeat
        beat_at = loop.time() if heartbeat else float("inf")
        while True:
            try:
                if await self.feed.next(min(max(0.0, beat_at - loop.time()), _IDLE_S)):
                    await asyncio.sleep(_GATHER_S)
                    await self._send_changes()
                if heartbeat and loop.time() >= beat_at:
                    if self._is_alive():  # or else its absence is the message
                        await self._send_heartbeat()
                    beat_at = loop.time() + heartbeat
            except DeliveryError as error:
                await asyncio.sleep(self.status.fail(error))

    async def _send_changes(self) -> None:
        entries = await self.feed.pending()
        changes = [describe_change(entry, self._site.zone, self.messenger.language) for entry in entries]
        if wanted := {change["id"]: change for change in changes if self._wants(change)}:
            ranked = sorted(wanted.values(), key=lambda change: -LEVELS.index(change["level"]))
            await self.messenger.send(*self._compose(ranked), _TYPES[ranked[0]["level"]])
            self.status.delivered += len(wanted)
            self.status.succeed()
        if entries:
            await self.feed.confirm(entries[-1])

    def _wants(self, change: dict[str, Any]) -> bool:
        if change["change"] not in _HEADINGS or change["state"] != "unacknowledged":
            return False
        level = self._recipient.level
        return (
            bool(change["escalated"])
            if level == "escalation"
            else LEVELS.index(change["level"]) >= LEVELS.index(level)
        )

    def _compose(self, changes: Sequence[dict[str, Any]]) -> tuple[str, str]:
        say = self.messenger.say
        headings, paragraphs = [], []
        for change in changes[:_MOST_LISTED]:
            parts = (
                say(_HEADINGS[change["change"]]),
                say(change["level"]),
                change["anchor"],
                change["title"],
            )
            headings.append(" · ".join(filter(None, parts)))
            moment = change["time"][:19].replace("T", " ")
            paragraphs.append(
                f"{headings[-1]}\n{moment} {self._site.timezone}\n{change['message']}\n{change['action']}"
            )
        return headings[0] + (f" (+{len(changes) - 1})" if len(changes) > 1 else ""), "\n\n".join(paragraphs)

    async def _send_heartbeat(self) -> None:
        say = self.messenger.say
        body = say(
            "anchorwatch is running, with {count} open alarms. If this notice stops coming, "
            "check the computer."
        )
        await self.messenger.send(say("Still watching"), body.format(count=len(self._book.open_alarms())))
        self.status.succeed()
