"""What programs may rely on. A line of public_surface.txt may be added, and never changed or removed.

After an addition, rewrite the file with: python -m tests.test_public_surface
"""

import dataclasses
import inspect
import re
from pathlib import Path
from typing import get_args

import typer
from pydantic import BaseModel

from daq.files import FileOptions
from daq.instruments.profile import LineProfile, ModbusProfile
from daq.readings import Quality
from daq.settings import calibrations, destinations, devices
from daq.shipped import shipped
from daq.sources.settings import Source
from monitor import mechanics
from monitor.alarms.kinds import KINDS
from monitor.cli.app import app
from monitor.procedures.procedure import Procedure
from monitor.rig import load, site
from monitor.rig.anchor import Anchor
from monitor.web.app import create_app
from tests.support.shared import ROOT

SNAPSHOT = Path(__file__).with_name("public_surface.txt")

TABLES = {
    "rig": load._Sections,
    "rig site": site.Site,
    "rig buses": devices.Bus,
    "rig devices": devices.Device,
    "rig channels": devices.MappedChannel,
    "rig calibrations": calibrations.Calibration,
    "rig anchors": Anchor,
    "rig sources": Source,
    "rig files": FileOptions,
    "rig alarms": site.AlarmSettings,
    "rig limits": site.Limit,
    "rig notify": site.Recipient,
    "rig influxdb": destinations.InfluxDB,
    "rig mqtt": destinations.Mqtt,
    "rig access": site.Access,
    "profile": ModbusProfile | LineProfile,
    "procedure": Procedure,
}


def keys(annotation, prefix=""):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            key = prefix + (field.alias or name)
            yield key
            yield from keys(field.annotation, f"{key}.")
    else:
        for inner in get_args(annotation):
            yield from keys(inner, prefix)


def library():
    for name in mechanics.__all__:
        item = getattr(mechanics, name)
        members = [f.name for f in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
        arguments = inspect.signature(item).parameters if inspect.isfunction(item) else members
        yield from (f"library {name} {argument}".strip() for argument in arguments or [""])


def flags(command, path):
    for parameter in command.params:
        yield from (
            f"{path} {option if option.startswith('-') else '<' + option + '>'}" for option in parameter.opts
        )
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{path} {name}")


def routes():
    schema = create_app(None, None).openapi()
    for path, methods in schema["paths"].items():
        for method, route in methods.items():
            body = re.findall(r"schemas/(\w+)", str(route.get("requestBody")))
            fields = [name for model in body for name in schema["components"]["schemas"][model]["properties"]]
            queries = [
                f"?{parameter['name']}"
                for parameter in route.get("parameters", [])
                if parameter["in"] == "query"
            ]
            yield from (f"route {method.upper()} {path} {part}".strip() for part in ["", *queries, *fields])


def topics():
    source = "".join(
        path.read_text("utf-8") for package in ("daq", "monitor") for path in (ROOT / package).rglob("*.py")
    )
    for levels in re.findall(r'\btopic\([\w.]+, ("[^)]*)\)', source):
        yield "topic anchorwatch/SITE/" + "/".join(
            part.strip('"') if '"' in part else "NAME" for part in levels.split(", ")
        )


def surface():
    return sorted(
        {
            *library(),
            *flags(typer.main.get_command(app), "command"),
            *(f"{table} {key}" for table, model in TABLES.items() for key in keys(model)),
            *routes(),
            *topics(),
            *(f"alarm {kind}" for kind in KINDS),
            *(f"quality {quality.value} {quality.label}" for quality in Quality),
            *(
                f"shipped {folder}/{name}"
                for folder in ("profiles", "procedures", "rigs")
                for name in shipped(folder)
            ),
        }
    )


def test_the_public_surface_is_as_recorded():
    recorded, now = set(SNAPSHOT.read_text("utf-8").splitlines()), set(surface())
    assert sorted(recorded - now) == [], "programs rely on these"
    assert sorted(now - recorded) == [], "these would be public for ever; record them if that is meant"


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(surface()) + "\n", "utf-8")
