"""What all routes share: JSON for data and errors alike, query checks and headers."""

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from relot.desk.orders import Unknown
from relot.domain.errors import UserError
from relot.domain.inputs import DEFAULT_SITE

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


def as_json(data: object, status: int = 200) -> web.Response:
    return web.Response(
        body=msgspec.json.encode(data), status=status, content_type="application/json"
    )


def whole_number(request: web.Request, name: str, default: int, low: int, high: int) -> int:
    text = request.query.get(name, str(default))
    if text.isascii() and text.isdigit() and len(text) <= 20 and low <= int(text) <= high:
        return int(text)
    raise web.HTTPBadRequest(text=f"{name} must be a whole number from {low} to {high}")


def yes_or_no(request: web.Request, name: str) -> bool:
    text = request.query.get(name, "false").lower()
    if text not in ("true", "1", "false", "0"):
        raise web.HTTPBadRequest(text=f"{name} must be true or false")
    return text in ("true", "1")


def site_named(request: web.Request) -> str:
    return request.query.get("site", "").strip() or DEFAULT_SITE


def unavailable(why: str) -> web.HTTPError:
    return web.HTTPServiceUnavailable(text=why, headers={"Retry-After": "1"})


def required(request: web.Request, name: str) -> str:
    if value := request.query.get(name):
        return value
    raise web.HTTPBadRequest(text=f"the query must name the {name}, as in ?{name}=CODE")


def as_refusal(error: UserError | web.HTTPError) -> web.HTTPError:
    if isinstance(error, web.HTTPError):
        return error
    return (web.HTTPNotFound if isinstance(error, Unknown) else web.HTTPBadRequest)(text=str(error))


def as_error(error: web.HTTPError) -> web.Response:
    answer = as_json({"error": error.text}, error.status)
    for name, value in error.headers.items():
        answer.headers.setdefault(name, value)
    return answer


async def add_safety_headers(_: web.Request, answer: web.StreamResponse) -> None:
    answer.headers["Content-Security-Policy"] = _POLICY
    answer.headers["X-Content-Type-Options"] = "nosniff"
    answer.headers["Referrer-Policy"] = "same-origin"
    answer.headers["Cache-Control"] = "private, no-cache"


@web.middleware
async def errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.RequestPayloadError:
        why = "the body is cut short, or its chunks are malformed"
        answer = as_json({"error": why}, 400)
        answer.force_close()  # where the next request would begin is not known
        return answer
    except (UserError, web.HTTPError) as raised:
        return as_error(as_refusal(raised))
