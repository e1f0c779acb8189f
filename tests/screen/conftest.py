import contextlib
from types import SimpleNamespace

import pytest
from anyio.from_thread import start_blocking_portal

from tests.support.bench import specimen
from tests.support.browser import browser, screens
from tests.support.inprocess import client_of, service_of

__all__ = ["browser", "screens"]


@pytest.fixture
def enter():
    """Enters an asynchronous context until the test ends, on a loop beside Playwright's."""
    with start_blocking_portal() as portal, contextlib.ExitStack() as stack:
        yield lambda context: stack.enter_context(portal.wrap_async_context_manager(context))


@pytest.fixture
def serve(enter, tmp_path):
    def start(rig, folder=tmp_path):
        service = enter(service_of(rig, folder))
        return SimpleNamespace(service=service, url=str(enter(client_of(service)).base_url))

    return start


@pytest.fixture
def bench(enter, serve):
    """A specimen, and `serve(…)` for a service that reads it."""

    def start(rig=None):
        served = serve(rig or made.specimen.rig(interval="400ms"))
        made.service = served.service
        return served.url

    made = SimpleNamespace(specimen=enter(specimen()), serve=start)
    return made


@pytest.fixture
def visit(enter, screens):
    """`screens`, set up after the loop so that the pages close before the services do."""
    return screens
