"""Clearing away what crashed processes left in the data folder."""

import logging

from plainbucket.duty import pause
from plainbucket.service import Service

_INTERVAL = 600.0

_log = logging.getLogger("plainbucket")


async def keep_swept(service: Service) -> None:
    store = service.store

    def sweep() -> None:
        if duty := store.disk.locks.claim("sweep"):
            with duty:
                store.sweep()

    while not service.stopping.is_set():
        try:
            await service.write(sweep)
        except OSError as error:
            _log.warning("cannot sweep the data folder: %s", error.strerror)
        await pause(service, _INTERVAL)
