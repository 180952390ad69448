"""Background work that one process does for all that serve the folder."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress

from plainbucket.service import Service
from plainbucket_storage.errors import StorageError
from plainbucket_storage.report import report

#: Seconds between looks at whether a duty has fallen free.
_STANDBY = 1.0

_log = logging.getLogger("plainbucket")


async def pause(service: Service, seconds: float) -> bool:
    """Wait, but not past the start of shutdown. False once that has begun."""
    with suppress(TimeoutError):
        await asyncio.wait_for(service.stopping.wait(), seconds)
    return not service.stopping.is_set()


async def on_duty(
    service: Service, name: str, work: Callable[[], Awaitable[None]], standby: float = _STANDBY
) -> None:
    """Run `work` whenever this process holds the duty. Shutdown cancels it.

    The duty is a file lock, so it falls free when its holder dies, and another takes it over.
    """

    async def serve() -> None:
        while True:
            try:
                if lock := await service.read(service.store.disk.locks.claim, name):
                    try:
                        await work()
                    finally:
                        await service.read(lock.release)
            except (OSError, StorageError) as error:
                report(f"cannot do the duty {name}: {error}")
            except Exception:
                _log.exception("The duty %s failed", name)
            await asyncio.sleep(standby)

    task = asyncio.create_task(serve())
    await service.stopping.wait()
    task.cancel()
    await asyncio.wait([task])
