"""A request's body, unpacked. aiohttp's own unpacking takes half a gzip stream for the whole."""

import asyncio
import zlib

from aiohttp import web

_GZIP = 16 + zlib.MAX_WBITS
_BLOCK = 1 << 14


async def whole_body(request: web.Request, limit: int) -> bytes:
    encoding = request.headers.get("Content-Encoding", "").strip().lower() or "identity"
    if encoding not in ("identity", "gzip", "deflate"):
        raise web.HTTPUnsupportedMediaType(text="Content-Encoding must be gzip or deflate")
    body = await request.clone(client_max_size=limit).read()
    if encoding == "identity":
        return body
    try:
        return await asyncio.to_thread(_unpacked, body, encoding, limit)
    except zlib.error as error:
        text = f"the body is not whole {encoding}, as its Content-Encoding says: {error}"
        raise web.HTTPBadRequest(text=text) from None


def _unpacked(packed: bytes, encoding: str, limit: int) -> bytes:
    has_zlib_header = packed[:1] and packed[0] & 0x0F == 8  # some clients leave it out
    kind = _GZIP if encoding == "gzip" else zlib.MAX_WBITS if has_zlib_header else -zlib.MAX_WBITS
    body, stream = bytearray(), zlib.decompressobj(kind)
    for start in range(0, len(packed), _BLOCK):
        block = packed[start : start + _BLOCK]
        while block:
            if stream.eof:  # files that were packed one by one may follow each other
                stream = zlib.decompressobj(kind)
            body += stream.decompress(block, limit + 1 - len(body))
            if len(body) > limit:
                text = f"a request may hold {limit:,} bytes, and this one unpacks to more"
                raise web.HTTPRequestEntityTooLarge(limit, len(body), text=text)
            block = stream.unused_data
    if not stream.eof:
        raise zlib.error("it is cut short")
    return bytes(body)
