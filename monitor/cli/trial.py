"""What `check` finds beyond the rig's validity: likely mistakes, and one real attempt at everything."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from daq.buses.budget import share_of_time
from daq.buses.connect import driver_for, link_to
from daq.buses.link import Link, LinkError
from daq.delivery.retry import DeliveryError
from daq.instruments.driver import PollError, Raw
from daq.instruments.wiring import Instrument
from daq.readings import Quality
from daq.settings.destinations import secret
from monitor.alarms.notices import Messenger
from monitor.procedures.library import FOLDER, Library
from monitor.rig.load import Rig

_BUSY = 0.8
_BEYOND_BELIEF = {"kN": 1e5, "mm": 1e4, "µε": 1e5, "°C": 500.0}
_MOST_BYTES_SHOWN = 120


def cautions(rig: Rig) -> Iterator[str]:
    for name, bus in rig.wiring.buses.items():
        share = share_of_time(bus, rig.wiring.on(name))
        if share > _BUSY:
            fit = "cannot fit" if share > 1 else "barely fit"
            yield (
                f"buses.{name}: the intervals {fit}: "
                f"the polls take {share:.0%} of the time at {bus.baudrate} baud. "
                "Lengthen them, or raise the baud rate"
            )
    today = datetime.now(rig.site.zone).date()
    for name, recipe in rig.recipes.items():
        if recipe.calibration and recipe.calibration.expires and recipe.calibration.expires < today:
            yield f"calibrations.{name}: it expired on {recipe.calibration.expires}"
    for name, anchor in rig.anchors.items():
        for _, channel, unit in anchor.roles():
            if channel in rig.recipes and not rig.recipes[channel].unit.standard:
                yield f"the channel {channel!r} has no unit, so it is taken to be in {unit}"
        if anchor.strains and not (anchor.tendon and anchor.tendon.free_length_mm):
            yield f"anchors.{name}: without tendon.free_length_mm, slips have no size in millimetres"
    for name, recipient in rig.notify.items():
        if not secret(recipient.url_env):
            yield f"notify.{name}: the environment variable {recipient.url_env} is not set"
    yield from Library(rig.path.parent / FOLDER).read()[1]
    if "timezone" not in rig.site.model_fields_set:
        yield 'site.timezone is not set, so times are shown in UTC; add timezone = "Asia/Shanghai"'


async def try_devices(rig: Rig) -> bool:
    passed = True
    for name, bus in rig.wiring.buses.items():
        link = link_to(bus)
        try:
            for instrument in rig.wiring.on(name):
                settings = (
                    f", {bus.baudrate} {bus.bytesize}{bus.parity}{bus.stopbits}"
                    if bus.kind == "serial"
                    else ""
                )
                print(f"\n{instrument.name}: {instrument.profile.name}, on {bus.port}{settings}")
                passed &= await _try_device(rig, instrument, link)
        finally:
            await link.close()
    return passed


async def _try_device(rig: Rig, instrument: Instrument, link: Link) -> bool:
    traffic: list[tuple[str, bytes]] = []

    def trace(direction: str, data: bytes) -> None:
        earlier = traffic.pop()[1] if traffic and traffic[-1][0] == direction == "received" else b""
        traffic.append((direction, earlier + data))

    link.trace = trace
    driver = driver_for(instrument, link)
    raws: list[Raw] = []
    failure = None
    try:
        if not link.is_open:
            await link.open()
        raws = await driver.read()
        await driver.inspect()
    except (LinkError, PollError) as error:
        failure = None if raws else error
    for direction, data in traffic:
        shown = data[:_MOST_BYTES_SHOWN]
        text = repr(shown)[1:] if instrument.profile.protocol == "lines" else shown.hex(" ").upper()
        print(f"  {direction:9}{text}{' …' if len(data) > len(shown) else ''}")
    for warning in driver.warnings:
        print(f"  Warning: {warning}")
    if failure:
        print(f"  FAILED: {failure}")
        return False
    return _print_values(rig, instrument, raws)


def _print_values(rig: Rig, instrument: Instrument, raws: list[Raw]) -> bool:
    by_name = {channel.name: raw for channel, raw in zip(instrument.channels, raws, strict=True)}
    columns = {
        name: (np.array([raw.value], float), np.array([raw.quality], np.uint8))
        for name, raw in by_name.items()
    }
    passed = True
    for name, recipe in rig.recipes.items():
        if recipe.device == instrument.name:
            (value,), (code,) = recipe.convert(columns)
            raw, quality = by_name.get(name), Quality(code)
            usable = quality <= Quality.DEGRADED
            text = f"{value:.7g} {recipe.unit.standard}".strip() if usable else "FAILED"
            text += f" (raw {raw.value:.10g})" if raw and np.isfinite(raw.value) else ""
            text += f": {(raw and raw.message) or quality.label.replace('_', ' ')}" if quality else ""
            print(f"  {name} = {text}")
            if abs(value) > _BEYOND_BELIEF.get(recipe.unit.standard, np.inf):
                print(f"  Warning: {name} cannot be that large; check its type, order, scale and unit")
            passed &= usable
    return passed


async def try_recipients(rig: Rig) -> bool:
    if not rig.notify:
        print("The rig has no [notify.NAME] table, so no notice was sent.")
    passed = bool(rig.notify)
    for name, recipient in rig.notify.items():
        try:
            await Messenger(recipient, rig.site).send_test()
            print(f"notify.{name}: a test notice was sent")
        except DeliveryError as error:
            print(f"notify.{name}: FAILED: {error}")
            passed = False
    return passed
