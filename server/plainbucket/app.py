"""The ASGI app: it puts the parts together, and sends each request to the right one."""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from starlette.types import Receive, Scope, Send

from plainbucket import pipeline
from plainbucket.access.canned import anonymous_access_sections
from plainbucket.access_log.delivery import keep_delivering_logs
from plainbucket.access_log.recorder import Recorder
from plainbucket.admin.routes import respond_to_admin
from plainbucket.burst import ARRIVED
from plainbucket.console.entrance import Entrance
from plainbucket.events.notifier import Notifier
from plainbucket.events.upkeep import keep_tidy
from plainbucket.events.watching import keep_watching
from plainbucket.events.webhooks import keep_delivering
from plainbucket.faults.injector import serve_with_faults
from plainbucket.faults.plan import Faults, configured_faults
from plainbucket.host_rule import is_own_host, refuse_host
from plainbucket.lifecycle.runner import keep_expiring
from plainbucket.metrics.counters import Counters
from plainbucket.metrics.route import METRICS_PATHS, respond_with_metrics
from plainbucket.protocol.request import Request
from plainbucket.request_log import RequestLog
from plainbucket.s3.call import Call
from plainbucket.s3.operation import Handler
from plainbucket.service import Service, open_store
from plainbucket.settings import Settings, SettingsError
from plainbucket.sweeper import keep_swept
from plainbucket_storage.errors import BucketExists, InvalidBucketName
from plainbucket_storage.probe import cautions
from plainbucket_storage.store import Store

_log = logging.getLogger("plainbucket")

_HEALTH = {f"/minio/health/{name}" for name in ("live", "ready", "cluster", "cluster/read")}
_HEALTHY = [(b"Content-Length", b"0"), (b"Server", b"plainbucket")]

#: Each runs for as long as its worker does, unless the folder is read-only.
_BACKGROUND: list[Callable[[Service], Coroutine[Any, Any, None]]] = [
    keep_swept,
    keep_expiring,
    keep_delivering,
    keep_watching,
    keep_tidy,
    keep_delivering_logs,
]


def prepare(settings: Settings) -> Sequence[str]:
    """Make the folder ready, once, before any worker starts. Returns lines for the banner."""
    configured_faults(settings)  # A mistake in one stops the server here, with one line.
    store = open_store(settings)
    for wanted in () if store.disk.options.read_only else settings.buckets:
        try:
            with suppress(BucketExists):
                store.create_bucket(
                    wanted.name, anonymous_access_sections(wanted.name, wanted.access)
                )
        except InvalidBucketName:
            raise SettingsError(
                f"{wanted.name!r} is not a valid bucket name: use 3 to 63 lower-case letters, "
                "digits, dots and hyphens"
            ) from None
        except OSError as error:
            raise SettingsError(f"cannot create bucket {wanted.name}: {error.strerror}") from error
    warnings = (f"WARNING: {text}." for text in cautions(store.disk.root, store.abilities))
    return [_describe(store), *warnings]


def _describe(store: Store) -> str:
    options, abilities = store.disk.options, store.abilities
    facts = ["network filesystem" if store.disk.remote else "local filesystem"]
    if options.read_only:
        facts.append("read-only")
    elif abilities is None:
        facts.append("full")
    else:
        tick = abilities.tick_ns
        facts += [
            "records in xattrs" if abilities.xattrs and options.xattrs else "records in side files",
            "sparse files" if abilities.holes else "no sparse files",
            "file locks",
            f"timestamps to {tick / 10**9:g} s" if tick >= 10**6 else f"timestamps to {tick} ns",
            "fsync on" if options.fsync else "fsync OFF",
        ]
    return ", ".join(facts)


class App:
    def __init__(self, settings: Settings) -> None:
        self.service = Service(settings)
        self._guards_host = settings.has_default_keys and not settings.expose_default_keys
        self._log = RequestLog(as_json=settings.log == "json")
        if settings.log != "off":
            self.service.observers.append(self._log)
        self._counters = Counters(settings.runtime_directory)
        self.service.observers.append(self._counters.count)
        self._console = Entrance(self.service) if settings.console else None
        #: What still has something to write once the last request has ended.
        self._buffers: list[Notifier | Recorder] = []
        if not self.service.store.disk.options.read_only:
            notifier, recorder = Notifier(self.service), Recorder(self.service)
            self._buffers += notifier, recorder
            self.service.event_sinks += notifier, recorder.on_event
            self.service.observers.append(recorder.observe)
        self.faults = Faults(settings) if settings.enable_faults else None
        self.serve: pipeline.Serve = (
            partial(serve_with_faults, self.faults) if self.faults else pipeline.serve
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            if scope["type"] == "lifespan":
                await self._live(receive, send)
            return
        service, request = self.service, Request.from_scope(scope)
        path, domains = request.raw_path, service.settings.domains
        # Under a bucket's own host name every path is a key.
        is_minios = path.startswith("/minio/") and not request.bucket_in_host(domains)
        if is_minios and path in _HEALTH and request.method in ("GET", "HEAD"):
            await send({"type": "http.response.start", "status": 200, "headers": _HEALTHY})
            await send({"type": "http.response.body"})
            return
        respond: Handler = pipeline.respond_to_s3
        if self._guards_host and not is_own_host(request.headers.get("host", ""), domains):
            respond = refuse_host
        elif is_minios and path.startswith("/minio/admin/"):
            respond = respond_to_admin
        elif is_minios and path in METRICS_PATHS:
            respond = partial(respond_with_metrics, self._counters)
        elif self._console and self._console.claims(scope, request):
            await self._console(scope, receive, send)
            return
        await self.serve(Call(service, request, receive, scope.get(ARRIVED)), respond, send)

    async def _live(self, receive: Receive, send: Send) -> None:
        service = self.service
        await receive()
        jobs = [] if service.store.disk.options.read_only else _BACKGROUND
        tasks = [asyncio.create_task(job(service)) for job in jobs]
        if self._console:
            tasks.append(asyncio.create_task(self._console.recent.share(service.stopping)))
        await send({"type": "lifespan.startup.complete"})
        await receive()
        service.stopping.set()
        # Each job ends by itself once it sees `stopping`, after a last piece of work if it has one.
        for outcome in await asyncio.gather(*tasks, return_exceptions=True):
            if outcome is not None:
                _log.error("A background job failed", exc_info=outcome)
        for buffer in self._buffers:
            await buffer.close()
        await asyncio.to_thread(service.threads.shutdown)
        self._log.flush()
        await send({"type": "lifespan.shutdown.complete"})
