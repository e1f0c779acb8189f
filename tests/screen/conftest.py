import contextlib
from types import SimpleNamespace

import pytest
from anyio.from_thread import start_blocking_portal

from tests.support.bench import specimen
from tests.support.browser import browser, screens
from tests.support.inprocess import client_of, service_of

__all__ = ["browser", "screens"]


@pytest.fixture
def bench(tmp_path):
    """A specimen, and `serve(…)` for a service that reads it, on a loop beside Playwright's."""
    with start_blocking_portal() as portal, contextlib.ExitStack() as stack:

        def enter(context):
            return stack.enter_context(portal.wrap_async_context_manager(context))

        def serve(rig=None):
            made.service = enter(service_of(rig or made.specimen.rig(interval="100ms"), tmp_path))
            return str(enter(client_of(made.service)).base_url)

        made = SimpleNamespace(specimen=enter(specimen()), serve=serve)
        yield made


@pytest.fixture
def visit(bench, screens):
    """`screens`, set up after the bench so that the pages close before the service does."""
    return screens
