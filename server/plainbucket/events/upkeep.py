"""Clearing away what listeners and watchers that are gone have left in the data folder."""

from plainbucket.duty import pause
from plainbucket.events import ledgers
from plainbucket.events.listening import forget_dead
from plainbucket.service import Service
from plainbucket_storage.errors import StorageError
from plainbucket_storage.report import report
from plainbucket_storage.store import Store

_INTERVAL = 600.0


async def keep_tidy(service: Service) -> None:
    # The wait comes first, so that a watcher which is starting too finds its ledgers.
    while await pause(service, _INTERVAL):
        try:
            await service.write(tidy, service.store)
        except (OSError, StorageError) as error:
            report(f"cannot clear away old event queues: {error}")


def tidy(store: Store) -> None:
    if duty := store.disk.locks.claim("event-upkeep"):
        with duty:
            forget_dead(store)
            ledgers.drop_unused(store)
