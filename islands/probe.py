"""Refusing a wrong address at once. Ray itself would retry it for minutes."""

from __future__ import annotations

import os
import socket
import ssl
from urllib.parse import urlsplit

from hea.errors import InputError, quoted

_SECONDS = 3
_TLS_FILES = ("RAY_TLS_SERVER_CERT", "RAY_TLS_SERVER_KEY", "RAY_TLS_CA_CERT")
#: Ray's head speaks HTTP/2, and answers this greeting with a SETTINGS frame (type 4).
_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0"


def probe(address: str) -> None:
    if address == "auto":
        return
    tls = _tls_context()
    remedy = (
        "Give the head's host and port as 'ray start --head' prints them, such as 127.0.0.1:6379."
    )
    try:
        parts = urlsplit("//" + address)
        if "://" in address or not parts.hostname or not parts.port:
            raise ValueError("it is not host:port")
        with socket.create_connection((parts.hostname, parts.port), _SECONDS) as plain:
            remedy += f" RAY_USE_TLS and, with it, {', '.join(_TLS_FILES)} must fit the head's."
            with tls.wrap_socket(plain, server_hostname=parts.hostname) if tls else plain as line:
                line.sendall(_GREETING)
                if line.recv(9)[3:4] != b"\4":
                    raise ValueError("what listens there does not answer as Ray's head")
    except (OSError, ValueError) as error:
        raise InputError(
            f"address {quoted(address)}: no Ray cluster answers ({error}). {remedy}"
        ) from None


def _tls_context() -> ssl.SSLContext | None:
    if os.environ.get("RAY_USE_TLS", "0").lower() not in ("1", "true"):
        return None
    try:
        certificate, key, authority = (os.environ[name] for name in _TLS_FILES)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.load_verify_locations(authority)
        context.load_cert_chain(certificate, key)
    except (KeyError, OSError) as error:
        raise InputError(
            f"RAY_USE_TLS is set, and its files cannot be read ({error}). "
            f"Name them in {', '.join(_TLS_FILES)}."
        ) from None
    context.check_hostname = False  # Ray checks it, against the address that it resolves
    context.set_alpn_protocols(["h2"])
    return context
