"""The ASGI app: it puts the parts together, and sends each request to the right one."""

import asyncio
import logging
from functools import partial

from starlette.types import Receive, Scope, Send

from plainbucket.app.features import background_jobs, connect
from plainbucket.app.host_check import is_own_host, refuse_host
from plainbucket.app.proxy import as_sent_to_proxy
from plainbucket.config.settings import Settings
from plainbucket.core import pipeline
from plainbucket.core.call import Call, Handler
from plainbucket.core.service import Service
from plainbucket.features.admin.routes import ADMIN_PATHS, respond_to_admin
from plainbucket.features.admin.trace import share_requests
from plainbucket.features.console.mount import ConsoleMount
from plainbucket.features.faults.injector import serve_with_faults
from plainbucket.features.faults.plan import Faults
from plainbucket.features.metrics.counters import Counters
from plainbucket.features.metrics.route import METRICS_PATHS, respond_with_metrics
from plainbucket.features.request_log import RequestLog
from plainbucket.features.website.hosts import site_bucket
from plainbucket.features.website.site import respond_as_site
from plainbucket.protocol.request import ARRIVED, Request

_log = logging.getLogger("plainbucket")

_HEALTH = {f"/minio/health/{name}" for name in ("live", "ready", "cluster", "cluster/read")}
_HEALTHY = [(b"Content-Length", b"0"), (b"Server", b"plainbucket")]


class App:
    """The ASGI app of one worker.

    It routes each request to S3, a website, the console, the admin API, the metrics or a health
    check, and runs the background jobs between the lifespan's startup and shutdown.
    """

    def __init__(
        self, settings: Settings, faults: Faults | None = None, *, is_empty: bool = False
    ) -> None:
        """`is_empty` says that the folder holds no objects yet."""
        self._is_empty = is_empty
        self.service = Service(settings)
        self._guards_host = settings.guards_keys
        self._proxies = settings.trusted_proxies
        self._log = RequestLog(as_json=settings.log == "json")
        if settings.log != "off":
            self.service.hooks.observers.append(self._log)
        self._counters = Counters(settings.runtime_directory)
        self.service.hooks.observers.append(self._counters.count)
        self._console = ConsoleMount(self.service) if settings.console else None
        self._buffers = connect(self.service)
        self.faults = (faults or Faults(settings)) if settings.enable_faults else None
        self.serve: pipeline.Serve = (
            partial(serve_with_faults, self.faults) if self.faults else pipeline.serve
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            if scope["type"] == "lifespan":
                await self._live(receive, send)
            return
        if self._proxies:
            scope = as_sent_to_proxy(scope, self._proxies)
        service, request = self.service, Request.from_scope(scope)
        path, domains = request.raw_path, service.settings.domains
        if site := site_bucket(request.headers.get("host", ""), domains):
            # This comes first: a site's scripts must find nothing but the site at their origin.
            call = Call(service, request, receive, scope.get(ARRIVED))
            await pipeline.serve(call, partial(respond_as_site, site), send)
            return
        # Under a bucket's own host name every path is a key.
        is_minios = path.startswith("/minio/") and not request.bucket_in_host(domains)
        if is_minios and path in _HEALTH and request.method in ("GET", "HEAD"):
            await send({"type": "http.response.start", "status": 200, "headers": _HEALTHY})
            await send({"type": "http.response.body"})
            return
        respond: Handler = pipeline.respond_to_s3
        if self._guards_host and not is_own_host(request.headers.get("host", ""), domains):
            respond = refuse_host
        elif is_minios and path.startswith(ADMIN_PATHS):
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
        jobs = background_jobs(service, is_empty=self._is_empty)
        tasks = [asyncio.create_task(job) for job in jobs]
        tasks.append(asyncio.create_task(share_requests(service)))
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
        service.threads.shutdown()  # Requests and jobs have ended, so this is short.
        self._log.flush()
        await send({"type": "lifespan.shutdown.complete"})
