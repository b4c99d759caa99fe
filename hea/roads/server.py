"""A routing server that the user has named. Its redirects to other hosts are not followed."""

from __future__ import annotations

import json
import ssl
from collections.abc import Callable
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from http.client import HTTPException, IncompleteRead
from time import sleep, time
from typing import Any, NamedTuple
from urllib.error import HTTPError, URLError
from urllib.parse import urlencode
from urllib.request import HTTPRedirectHandler, OpenerDirector, ProxyHandler, Request, build_opener

from hea.errors import InputError
from hea.roads.addresses import Address
from hea.roads.engines import Overloaded, TooMuch, with_repeats
from hea.utilities import size_limits

#: How long an answer may take. A matrix is much more work than any other request.
_MATRIX_SECONDS, _OTHER_SECONDS = 60.0, 15.0
_MATRIX_ACTIONS = ("sources_to_targets", "table/")
#: The pauses between attempts, in seconds: after a failure, and when the server says it is busy.
_PAUSES = (0.5, 1, 2)
_BUSY_PAUSES = (1, 2, 4, 8, 16, 32, 32, 32)
_LONGEST_PAUSE = 300
_TIMED_OUT = (408, 504, 524)
_NOT_IMPLEMENTED = (501, 505)


def is_url(source: str) -> bool:
    return source.lstrip().lower().startswith(("http://", "https://"))


class _Reply(NamedTuple):
    status: int
    content: bytes
    retry_after: float | None


class _NoEngineReply(InputError):
    """The server answers, but not as a routing engine does."""


class _NoRedirects(HTTPRedirectHandler):
    def redirect_request(self, *_: object) -> None:
        return None


class Server:
    """Sends requests, and repeats those that fail for a reason that may pass."""

    def __init__(self, address: Address, say: Callable[[str], None]) -> None:
        self._address, self._say = address, say
        # The environment's proxy is for other machines, and must not learn a local server's key.
        self._opener = build_opener(_NoRedirects, ProxyHandler({} if address.is_local else None))
        self._has_answered = False

    def is_valhalla(self) -> bool:
        """Tell the engine by its answer to /status, which OSRM refuses in its own way."""
        try:
            status = with_repeats(lambda: self.get("status", {}))
        except _NoEngineReply:
            return False  # a proxy may pass on only the services that it knows
        return isinstance(status, dict) and "version" in status

    def get(self, action: str, request: dict[str, Any]) -> Any:
        return self._ask(action, urlencode(request, safe=";,"), None)

    def post(self, action: str, request: dict[str, Any]) -> Any:
        return self._ask(action, "", json.dumps(request).encode())

    def _ask(self, action: str, query: str, body: bytes | None) -> Any:
        headers = {"Content-Type": "application/json", "User-Agent": "hea-islands"}
        if self._address.authorization:
            headers["Authorization"] = self._address.authorization
        request = Request(self._address.url(action, query), body, headers)
        seconds = _MATRIX_SECONDS if action.startswith(_MATRIX_ACTIONS) else _OTHER_SECONDS
        status, content, _ = self._send_until_answered(request, seconds)
        if status in (413, 414):
            raise TooMuch(f"status {status}")
        if status in (200, 400):
            with suppress(ValueError, RecursionError):
                return json.loads(content)
        text = self._address.quoted_reply(content[:1000].decode(errors="replace"))
        raise _NoEngineReply(
            f"roads: {self._address.name} answers with status {status}{text}. "
            "Give the root URL of a Valhalla or OSRM server, with its key if it needs one."
        )

    def _send_until_answered(self, request: Request, seconds: float) -> _Reply:
        """Raise `Overloaded` if the request times out or keeps failing: a smaller one may do."""
        pauses, busy_pauses = iter(_PAUSES), iter(_BUSY_PAUSES)
        while True:
            try:
                reply = _send(self._opener, request, seconds)
            except (OSError, HTTPException, ValueError) as error:
                self._pause(next(pauses, None), self._passing_fault(error, seconds))
                continue
            self._has_answered = True
            fault = f"answers with status {reply.status}"
            is_failure = reply.status >= 500 and reply.status not in _NOT_IMPLEMENTED
            if reply.status in _TIMED_OUT:
                self._pause(reply.retry_after or 0, fault)
                raise Overloaded(fault)
            if reply.status == 429 or (is_failure and reply.retry_after is not None):
                if (pause := next(busy_pauses, None)) is None:
                    raise InputError(f"roads: {self._address.name} still {fault}. Try again later.")
                self._pause(pause if reply.retry_after is None else reply.retry_after, fault)
            elif is_failure:
                self._pause(next(pauses, None), fault)
            else:
                return reply

    def _passing_fault(self, error: Exception, seconds: float) -> str:
        """Describe a failure that is worth another attempt, and raise for any other."""
        cause = error.reason if isinstance(error, URLError) else error
        if isinstance(cause, TimeoutError):
            raise Overloaded(f"does not answer within {seconds:g} s") from None
        if isinstance(cause, ssl.SSLCertVerificationError):
            raise InputError(
                f"roads: the certificate of {self._address.name} is not trusted, or is that of "
                "another host. If your own authority issued it, name its file in SSL_CERT_FILE."
            ) from None
        was_dropped = isinstance(cause, ConnectionError | IncompleteRead | ssl.SSLEOFError)
        if was_dropped and not isinstance(cause, ConnectionRefusedError):
            return "drops the connection"
        # The text of other errors may quote the URL or the server's reply.
        if isinstance(cause, ssl.SSLError):
            reason = cause.reason
        else:
            reason = getattr(cause, "strerror", None) or type(cause).__name__
        if self._has_answered:  # so the URL is right, and the server may be restarting
            return f"does not answer ({reason})"
        raise InputError(
            f"roads: {self._address.name} does not answer ({reason}). Check the URL."
        ) from None

    def _pause(self, seconds: float | None, fault: str) -> None:
        if seconds is None:
            raise Overloaded(fault) from None
        if seconds > _LONGEST_PAUSE:
            raise InputError(
                f"roads: {self._address.name} {fault}, and asks for a pause of "
                f"{seconds / 60:,.0f} min. Try again then. Its answers so far are kept."
            )
        if seconds:
            self._say(f"The routing server {fault}. Trying again in {seconds:.3g} s.")
            sleep(seconds)


def _send(opener: OpenerDirector, request: Request, seconds: float) -> _Reply:
    try:
        response = opener.open(request, timeout=seconds)
    except HTTPError as error:
        response = error
    with response:
        content = response.read(size_limits.FILE_BYTES)
        if response.length and len(content) < size_limits.FILE_BYTES:
            raise IncompleteRead(b"")
        return _Reply(response.status, content, _seconds_until(response.headers["Retry-After"]))


def _seconds_until(retry_after: str | None) -> float | None:
    """Read the header Retry-After, which holds seconds or a date."""
    text = (retry_after or "").strip()
    with suppress(ValueError, OverflowError):
        if text.replace(".", "", 1).isdecimal():
            return float(text)
        if date := parsedate_tz(text):
            return max(mktime_tz(date) - time(), 0)
    return None
