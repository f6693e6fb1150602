"""Who may ask: the bearer of the token or, on loopback, any program but another site's page."""

import base64
import hmac
import logging
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from relot.service.settings import Address, Settings

log = logging.getLogger(__name__)

_PROBES = "/healthz", "/readyz"
_CLOSED = (
    "relot listens off loopback with no token, so only /metrics, /healthz and /readyz are open. "
    "Set RELOT_API_TOKEN or RELOT_API_TOKEN_FILE."
)


def guard(settings: Settings) -> Middleware:
    """A token that is set is asked for on loopback too, where a proxy may stand in front."""
    token = settings.token()
    address = settings.address()
    local = address is None or address.is_loopback
    if not local and not token:
        log.warning(_CLOSED)

    @web.middleware
    async def admit(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path in _PROBES:
            return await handler(request)
        # A browser adds a saved password to any page's requests, so this comes before the token.
        if _is_from_another_origin(request):
            raise web.HTTPForbidden(text="a page from another origin may not use relot")
        if token and hmac.compare_digest(_credential(request), token):
            return await handler(request)
        needs_token = request.path != "/metrics"
        if needs_token and token:
            raise web.HTTPUnauthorized(
                text='send the API token as "Authorization: Bearer TOKEN", or as the password',
                headers={"WWW-Authenticate": 'Basic realm="relot", charset="UTF-8"'},
            )
        if needs_token and not local:
            raise web.HTTPForbidden(text=_CLOSED)
        # A site that points its own name at 127.0.0.1 looks same-origin. Only Host betrays it.
        if local and not Address(_host_name(request), 0).is_loopback:
            raise web.HTTPForbidden(
                text="relot answers only to localhost or a loopback address. "
                "To reach it by another name, set an API token and send it."
            )
        return await handler(request)

    return admit


def _credential(request: web.Request) -> bytes:
    header = request.headers.get("Authorization", "").encode(errors="surrogateescape")
    scheme, _, value = header.partition(b" ")
    if scheme.lower() == b"basic":
        try:
            return base64.b64decode(value).partition(b":")[2]
        except ValueError:
            return b""
    return value.strip() if scheme.lower() == b"bearer" else b""


def _is_from_another_origin(request: web.Request) -> bool:
    """Programs send neither header. Sec-Fetch-Site stays true behind a proxy that renames Host."""
    if site := request.headers.get("Sec-Fetch-Site"):
        follows_a_link = (
            request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"
        )
        return site not in ("same-origin", "none") and not follows_a_link
    origin = request.headers.get("Origin")
    return origin is not None and origin.partition("://")[2].lower() != request.host.lower()


def _host_name(request: web.Request) -> str:
    try:
        return urlsplit(f"//{request.host}").hostname or ""
    except ValueError:
        return ""
