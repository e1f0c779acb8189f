"""What the sources' tasks share."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

from daq.record.recorder import Recorder

Result = TypeVar("Result")

_DISK_RETRY_S = 1.0


async def on_thread(work: Callable[[], Result]) -> Result:
    """A cancelled caller still waits for the work, so that nothing writes behind its successor's back."""
    running = asyncio.get_running_loop().run_in_executor(None, work)
    try:
        return await asyncio.shield(running)
    except asyncio.CancelledError:
        await asyncio.gather(running, return_exceptions=True)
        raise


async def committed(recorder: Recorder) -> None:
    """Returns once all that was added is on the disk, however long the disk fails."""
    while not await on_thread(recorder.commit):  # noqa: ASYNC110
        await asyncio.sleep(_DISK_RETRY_S)


async def side_by_side(*jobs: Coroutine[Any, Any, None]) -> None:
    """Until one fails; its error is raised as it is."""
    try:
        async with asyncio.TaskGroup() as tasks:
            for job in jobs:
                tasks.create_task(job)
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None
