"""Where a server listens."""

import errno
import ipaddress
import socket

from shelterwise.messages import StudyError

DEFAULT_PORT = 5006


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def family_of(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def free_port(host: str, port: int | None, usual: int = DEFAULT_PORT) -> int:
    """The port asked for; or, if none was, the usual one while it is free."""
    for candidate in (usual, 0) if port is None else (port,):
        try:
            with socket.create_server((host, candidate), family=family_of(host)) as probe:
                return probe.getsockname()[1]
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise StudyError.of(
                    "serving.cannot_listen", host=host, port=candidate, reason=error.strerror
                ) from error
    raise StudyError.of("serving.port_in_use", port=port)
