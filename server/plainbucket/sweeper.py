"""Clearing away what crashed processes left in the data folder."""

import logging

from plainbucket.duty import pause
from plainbucket.service import Service
from plainbucket_storage.errors import StorageError
from plainbucket_storage.upkeep import Upkeep

_INTERVAL = 600.0

_log = logging.getLogger("plainbucket")


async def keep_swept(service: Service) -> None:
    upkeep = Upkeep(service.store)
    while not service.stopping.is_set():
        try:
            await service.write(upkeep.run, service.stopping.is_set)
        except (OSError, StorageError) as error:
            _log.warning("cannot sweep the data folder: %s", error)
        await pause(service, _INTERVAL)
    await service.write(upkeep.close)
