"""Reads and unpacks each body within the size limit, before any route sees it."""

import asyncio
import gzip
import io
import zlib

from anyio import to_thread
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gridclear.errors import GridclearError, InvalidInput
from gridclear_service.api.context import header
from gridclear_service.api.replies import problem_reply
from gridclear_workers.problems import TooLarge, UnsupportedEncoding

SILENCE_SECONDS = 60


class Bodies:
    def __init__(self, app: ASGIApp, most_bytes: int) -> None:
        self._app, self._most_bytes = app, most_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST":  # no other route reads a body
            return await self._app(scope, receive, send)
        try:
            unread: list[Message] = [{"type": "http.request", "body": await self._body(scope, receive)}]
        except GridclearError as error:
            return await problem_reply(error)(scope, receive, send)

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        return await self._app(scope, replay, send)

    async def _body(self, scope: Scope, receive: Receive) -> bytes:
        encoding = header(scope, b"content-encoding").strip().lower()
        if encoding not in (b"", b"identity", b"gzip", b"x-gzip"):
            raise UnsupportedEncoding("Content-Encoding must be gzip, or be left out.")
        if (length := header(scope, b"content-length")).isdigit():
            self._check(int(length))
        body = await self._read(receive)
        return await to_thread.run_sync(self._unpack, body) if encoding.endswith(b"gzip") else body

    async def _read(self, receive: Receive) -> bytes:
        parts, size, has_more = [], 0, True
        while has_more:
            try:
                async with asyncio.timeout(SILENCE_SECONDS):
                    message = await receive()
            except TimeoutError:
                raise InvalidInput.at("", f"No more of the body came for {SILENCE_SECONDS} seconds.") from None
            if message["type"] != "http.request":
                raise InvalidInput.at("", "The connection closed before the body ended.")
            parts.append(message.get("body", b""))
            size, has_more = size + len(parts[-1]), message.get("more_body", False)
            self._check(size)
        return b"".join(parts)

    def _unpack(self, packed: bytes) -> bytes:
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
                body = stream.read(self._most_bytes + 1)
        except (OSError, EOFError, zlib.error):
            raise InvalidInput.at(
                "", "The body is marked as gzip, but is not gzip, or is damaged or cut off."
            ) from None
        self._check(len(body), "Unpacked, the")
        return body

    def _check(self, size: int, opening: str = "The") -> None:
        if size > self._most_bytes:
            raise TooLarge(f"{opening} body is over the limit of {self._most_bytes / 1e6:g} MB (--max-body-mb).")
