"""A routing server's URL, any part of which may be a key or a password.

The URL stays within this package. Everything else gets a name that is safe to show.
"""

from __future__ import annotations

import base64
import hashlib
import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote_to_bytes

from hea.errors import InputError

_HOST = re.compile(
    r"(?P<host>[\w-]+(?:\.[\w-]+)*\.?|\[[0-9a-fA-F:.]+\])(?::(?P<port>[0-9]{0,5}))?(?=[/?#]|\Z)"
)
#: The characters that a path or a query may hold as they are. The percent sign is among them,
#: so that what is encoded already stays so.
_UNENCODED = "%/?:@!$&'()*+,;=[]"
_MAX_PORT = 65535
_LOOPBACK = re.compile(r"localhost\.?|127(\.\d+){3}|\[::1\]", re.IGNORECASE)


@dataclass(frozen=True)
class Address:
    name: str  # for messages and files
    root: str = field(repr=False)  # without the login and the query
    query: str = field(repr=False)
    authorization: str = field(repr=False)
    #: Whether `name` is the whole URL. If not, a server's reply may repeat a secret.
    is_public: bool
    is_local: bool  # whether the host is this machine's loopback

    @property
    def identity(self) -> str:
        """A hash of what decides the answers. That includes the query, such as `exclude=toll`."""
        return hashlib.sha256(f"{self.root}?{self.query}".encode()).hexdigest()

    def url(self, action: str, query: str = "") -> str:
        whole_query = "&".join(filter(None, [self.query, query]))
        return f"{self.root}/{action}" + (f"?{whole_query}" if whole_query else "")

    def quoted_reply(self, text: object) -> str:
        """Return a server's words in brackets, or nothing if they could repeat a secret."""
        return f" ({' '.join(str(text).split())[:200]})" if self.is_public and text else ""


def parse_address(url: str) -> Address:
    """Read a URL as it was pasted. Its key or password need not be percent-encoded."""
    scheme, _, rest = url.strip().partition("://")
    scheme, found = scheme.lower(), _find_host(rest)
    login = rest[: max(found.start() - 1, 0)]
    path, _, query = rest[found.end() :].partition("?")
    try:
        path, query = (quote(_as_bytes(part), _UNENCODED) for part in (path.rstrip("/"), query))
        user, _, password = (unquote_to_bytes(_as_bytes(part)) for part in login.partition(":"))
        host = found["host"].encode("idna").decode()
    except UnicodeError:
        raise _unreadable() from None
    port = f":{found['port']}" if found["port"] else ""
    if "@" in rest and re.search("[/?#]", rest.rpartition("@")[0]):
        name = "the routing server"  # what was taken for the host could be a part of a secret
    else:
        name = f"{scheme}://{_without_subdomains(host)}{port}"
    root = f"{scheme}://{host}{port}{path}"
    credentials = base64.b64encode(user + b":" + password).decode()
    return Address(
        name=name,
        root=root,
        query=query,
        authorization=f"Basic {credentials}" if login else "",
        is_public=name == root and not (login or query),
        is_local=_LOOPBACK.fullmatch(host) is not None,
    )


def _find_host(rest: str) -> re.Match[str]:
    """Find the host in what follows the scheme, and refuse a URL that could name two."""
    authority = re.split("[/?#]", rest, maxsplit=1)[0]
    usual_start = authority.rfind("@") + 1
    starts = [usual_start, *(at.end() for at in re.finditer("@", rest) if at.end() > usual_start)]
    hosts = [
        found
        for start in starts
        if (found := _HOST.match(rest, start)) and int(found["port"] or 0) <= _MAX_PORT
    ]
    if hosts:
        is_usual = hosts[0].start() == usual_start
        # A bare word could as well be a piece of a login.
        is_evident = re.search(r"[.\[]|^localhost$", hosts[0]["host"]) is not None
        if (is_usual and is_evident) or (len(hosts) == 1 and (is_usual or is_evident)):
            return hosts[0]
    raise _unreadable()


def _as_bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _without_subdomains(host: str) -> str:
    """Some services put a customer's key in a subdomain."""
    labels = host.rstrip(".").split(".")
    if len(labels) <= 2 or labels[-1].isdigit() or host.startswith("["):
        return host
    return ".".join(["*", *labels[-2:]])


def _unreadable() -> InputError:
    return InputError(
        "roads: the URL's host and port cannot be made out. Give it like "
        "http://USER:PASSWORD@HOST:PORT/PATH?key=KEY. In a password or a key, write @ as %40, "
        "/ as %2F, ? as %3F and # as %23."
    )
