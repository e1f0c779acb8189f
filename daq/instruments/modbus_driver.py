"""Reads a Modbus instrument."""

import asyncio
import math
from collections import defaultdict

from daq.buses.link import Link
from daq.instruments.driver import Driver, PollError, Raw, in_stated_unit, missing
from daq.instruments.profile import ModbusProfile
from daq.instruments.wiring import Instrument, WiredChannel
from daq.protocols import modbus, registers
from daq.protocols.modbus import Request
from daq.protocols.registers import RegisterTable
from daq.readings import Quality
from daq.settings.fields import Bits, RegisterField

_Plan = list[tuple[int, int, Request]]
"""The first register, the count and the request."""

_ECHO = "the adapter echoes each request; set echo = true on this bus"
_SILENCE = "no reply; check the power, wiring, address and baud rate"


async def exchange(link: Link, request: Request, timeout: float, *, match_id: bool = True) -> bytes:
    """Sends one request and returns its reply's PDU, which may be a Modbus exception."""
    tcp = link.bus.kind == "tcp"
    transaction = link.next_transaction()
    frame = modbus.tcp_frame(request, transaction) if tcp else modbus.rtu_frame(request)
    await link.send(frame, discard=True)
    deadline = link.deadline(timeout + link.wire_time(len(frame) + request.reply_length + 3))
    while await link.wait(deadline):
        received = link.received()
        if tcp:
            pdu = modbus.find_tcp_reply(received, request, transaction if match_id else None)
        else:
            pdu = modbus.find_rtu_reply(received, request)
        if pdu is not None:
            if received.startswith(frame) and len(received) >= len(frame) + len(pdu) + 3:
                link.echoes = True
            return pdu
    received = link.received()
    if not received:
        raise PollError(Quality.TIMEOUT, _SILENCE)
    if received.startswith(frame):
        raise PollError(Quality.BAD_REPLY, f"no reply, and {_ECHO}")
    cause = (
        modbus.explain_tcp(received, request, transaction) if tcp else modbus.explain_rtu(received, request)
    )
    raise PollError(Quality.BAD_REPLY, cause)


def plan_reads(instrument: Instrument, profile: ModbusProfile) -> dict[tuple[int, RegisterTable], _Plan]:
    """The requests of one poll, for each address and table."""
    pieces: dict[tuple[int, RegisterTable], list[tuple[int, int]]] = defaultdict(list)
    for channel in instrument.channels:
        if isinstance(channel.field, RegisterField):
            pieces[channel.address, channel.field.table] += channel.field.registers()
    most = instrument.device.max_registers or profile.max_registers
    return {
        place: [
            (*span, Request.read(*place, *span)) for span in registers.group(needed, most, profile.max_gap)
        ]
        for place, needed in pieces.items()
    }


class _RefusedError(Exception):
    pass


class _Registers:
    """The replies of one poll from one table of one address."""

    def __init__(self) -> None:
        self.replies: list[tuple[int, int, bytes]] = []

    def bytes_at(self, register: int, width: int) -> bytes:
        first, _, pdu = next(r for r in self.replies if r[0] <= register and register + width <= r[0] + r[1])
        if refusal := modbus.exception_text(pdu):
            raise _RefusedError(refusal)
        start = 2 + 2 * (register - first)
        return pdu[start : start + 2 * width]

    def word(self, bits: Bits) -> int:
        return int.from_bytes(self.bytes_at(bits.register_, 1))


class ModbusDriver(Driver):
    def __init__(self, instrument: Instrument, profile: ModbusProfile, link: Link) -> None:
        super().__init__(instrument, link)
        self._profile = profile
        self._fields = [(c, c.field) for c in instrument.channels if isinstance(c.field, RegisterField)]
        self._plans = plan_reads(instrument, profile)
        self._addresses = sorted({address for address, _ in self._plans})

    async def read(self) -> list[Raw]:
        # One device may span several addresses (a wire on each): the loss of one leaves the others.
        failures = await self._trigger()
        replies: dict[tuple[int, RegisterTable], _Registers] = {}
        for (address, table), requests in self._plans.items():
            if address not in failures:
                try:
                    replies[address, table] = await self._fetch(requests)
                except PollError as error:
                    failures[address] = error
        if len(failures) == len(self._addresses):
            raise failures[self._addresses[0]]
        return [
            missing(failure.quality, str(failure))
            if (failure := failures.get(channel.address))
            else _decode(channel, field, replies[channel.address, field.table])
            for channel, field in self._fields
        ]

    async def inspect(self) -> None:
        warnings = [_ECHO] if self._link.echoes else []
        for caution in self._profile.warnings:
            plan = [(caution.register_, 1, Request.read(self._addresses[0], "holding", caution.register_, 1))]
            try:
                if caution.hit((await self._fetch(plan)).word(caution)):
                    warnings.append(caution.message)
            except _RefusedError:
                continue  # older firmware lacks some of these settings
        self.warnings = warnings

    async def _trigger(self) -> dict[int, PollError]:
        failures: dict[int, PollError] = {}
        if trigger := self._profile.trigger:
            for address in self._addresses:
                try:
                    pdu = await self._exchange(Request.write(address, trigger.register_, trigger.value))
                    if refusal := modbus.exception_text(pdu):
                        failures[address] = PollError(Quality.REFUSED, refusal)
                except PollError as error:
                    failures[address] = error
            if len(failures) < len(self._addresses):
                await asyncio.sleep(trigger.wait)
        return failures

    async def _fetch(self, requests: _Plan) -> _Registers:
        fetched = _Registers()
        for first, count, request in requests:
            fetched.replies.append((first, count, await self._exchange(request)))
        return fetched

    async def _exchange(self, request: Request) -> bytes:
        match_id = not self.instrument.device.ignore_transaction_id
        return await exchange(self._link, request, self.instrument.timeout, match_id=match_id)


def _decode(channel: WiredChannel, field: RegisterField, fetched: _Registers) -> Raw:
    try:
        data = registers.big_endian(
            fetched.bytes_at(field.register_, registers.WIDTHS[field.type]), field.order
        )
        value = registers.decode(data, field.type)
        if field.negative and field.negative.hit(fetched.word(field.negative)):
            value = -abs(value)  # some firmware sends two's complement as well as the sign bit
        if field.decimals:
            value /= 10.0 ** min(field.decimals.of(fetched.word(field.decimals)), 30)
        hits = [rule for rule in field.status if rule.hit(fetched.word(rule))]
        unit = field.stated_unit
        stated = unit.codes.get(unit.of(fetched.word(unit))) if unit else None
    except _RefusedError as refusal:
        return missing(Quality.REFUSED, str(refusal))
    if bad := next((rule for rule in hits if rule.code != Quality.DEGRADED), None):
        return Raw(value, bad.code, bad.message)
    if not math.isfinite(value) or registers.is_code(data, field.type, field.no_reading):
        return Raw(value, Quality.NO_READING, 'the instrument sent its "no reading" code')
    if field.type.startswith("float") and value != 0 and not 1e-20 < abs(value) < 1e20:
        return Raw(
            value, Quality.OUT_OF_RANGE, f"{value:.2g} is no measurement; the byte order is probably wrong"
        )
    raw = in_stated_unit(value, stated, channel)
    return Raw(value, Quality.DEGRADED, hits[0].message) if hits and raw.quality == Quality.GOOD else raw
