"""JSON answers, for data and for errors alike."""

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler


def as_json(data: object, status: int = 200) -> web.Response:
    return web.Response(
        body=msgspec.json.encode(data), status=status, content_type="application/json"
    )


def whole_number(request: web.Request, name: str, default: int, low: int, high: int) -> int:
    text = request.query.get(name, str(default))
    if text.isascii() and text.isdigit() and len(text) <= 20 and low <= int(text) <= high:
        return int(text)
    raise web.HTTPBadRequest(text=f"{name} must be a whole number from {low} to {high}")


@web.middleware
async def errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.HTTPError as error:
        answer = as_json({"error": error.text}, error.status)
        for name, value in error.headers.items():
            answer.headers.setdefault(name, value)
        return answer
