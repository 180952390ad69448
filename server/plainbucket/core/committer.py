"""Committing small writes together, so that they share their fsyncs."""

import asyncio
from concurrent.futures import Executor

from plainbucket_storage import Record, Write, commit

#: Each write of a batch holds up to four descriptors.
_MAX_BATCH = 48
#: Twice the turns of the event loop that take a request from its socket to here.
_QUIET_TURNS = 10
#: Seconds for which writes that missed a batch wait, so that its clients can join them.
_PAUSE = 0.001
#: Seconds after which a batch starts even if the event loop is still adding to it.
_LONGEST_GATHERING = 0.01


class Committer:
    """Gathers the small writes of concurrent requests into batches, and commits each batch.

    One batch runs at a time, in a thread. What arrives meanwhile makes the next batch.
    """

    def __init__(self, threads: Executor) -> None:
        self._threads = threads
        self._waiting: list[tuple[Write, asyncio.Future[None]]] = []
        self._running = False
        self._start_by = 0.0

    async def commit(self, write: Write) -> Record:
        loop = asyncio.get_running_loop()
        done: asyncio.Future[None] = loop.create_future()
        self._waiting.append((write, done))
        if not self._running:
            self._running = True
            self._start_by = loop.time() + _LONGEST_GATHERING
            self._gather(loop)
        await done
        return write.result()

    def _gather(self, loop: asyncio.AbstractEventLoop, seen: int = 0, quiet: int = 0) -> None:
        """Start a batch once it is full, or the event loop has stopped adding to it.

        If it started sooner, its thread and the loop would fight over the GIL.
        """
        count = len(self._waiting)
        is_quiet = count == seen and quiet >= _QUIET_TURNS
        if count >= _MAX_BATCH or is_quiet or loop.time() >= self._start_by:
            self._start(loop)
        else:
            loop.call_soon(self._gather, loop, count, quiet + 1 if count == seen else 0)

    def _start(self, loop: asyncio.AbstractEventLoop) -> None:
        batch, self._waiting = self._waiting[:_MAX_BATCH], self._waiting[_MAX_BATCH:]

        def finish(outcome: asyncio.Future[None]) -> None:
            error = outcome.exception()
            for _, done in batch:
                if done.cancelled():
                    continue
                if error:
                    done.set_exception(error)
                else:
                    done.set_result(None)
            # Requests are cancelled at shutdown, after which no thread would take their writes.
            self._waiting = [each for each in self._waiting if not each[1].cancelled()]
            self._running = bool(self._waiting)
            if self._running:
                self._start_by = loop.time() + _LONGEST_GATHERING
                is_full = len(self._waiting) >= _MAX_BATCH
                loop.call_later(0 if is_full else _PAUSE, self._gather, loop)

        writes = [write for write, _ in batch]
        loop.run_in_executor(self._threads, commit, writes).add_done_callback(finish)
