"""The broker's address and login. No error repeats what was typed, which may be a password."""

import os
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from host_tools.errors import InputError

PASSWORD_VARIABLE = "CELLSTACK_MQTT_PASSWORD"

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_LONGEST_LOGIN_BYTES = 4096
_FORM = "write mqtt://[USER@]HOST[:PORT], or mqtts://... for TLS"


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def read_broker(url: str, password_file: Path | None, ca_file: Path | None) -> Broker:
    try:
        parts = urlsplit(url)
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        raise InputError("--mqtt", "", f"the host or the port is not valid; {_FORM}") from None
    if parts.password is not None:
        raise InputError(
            "--mqtt",
            "",
            "other users could read a password in the URL; "
            f"put it in ${PASSWORD_VARIABLE}, or use --mqtt-password-file",
        )
    is_host = re.fullmatch(r"[\w.:%-]+", host, re.ASCII)
    has_more = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme not in _PORTS or not is_host or port == 0 or has_more:
        raise InputError("--mqtt", "", f"this is not a broker's URL; {_FORM}")
    user = unquote(parts.username or "")
    if not user.isprintable() or len(user.encode()) > _LONGEST_LOGIN_BYTES:
        raise InputError("--mqtt", "", "the user's name is not valid")
    password = _read_password(password_file)
    if password and not user:
        raise InputError("--mqtt", "", "a password is given, but no user; write USER@ before HOST")
    if ca_file and parts.scheme != "mqtts":
        raise InputError("--mqtt-ca", "", "needs a URL that starts with mqtts://")
    tls = _tls_context(ca_file) if parts.scheme == "mqtts" else None
    return Broker(host, port or _PORTS[parts.scheme], user or None, password or None, tls)


def _read_password(path: Path | None) -> str:
    source = "--mqtt-password-file" if path else f"${PASSWORD_VARIABLE}"
    try:
        if path:
            with path.open("rb") as file:
                data = file.read(_LONGEST_LOGIN_BYTES + 1)
        else:
            data = os.environ.get(PASSWORD_VARIABLE, "").encode()
        password = data.decode("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise InputError(source, "", f"cannot read the file ({error.strerror})") from None
    except UnicodeError:
        raise InputError(source, "", "is not UTF-8 text") from None
    if len(data) > _LONGEST_LOGIN_BYTES or "\n" in password or (path and not password):
        raise InputError(source, "", "must hold the password alone, on one line")
    return password


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    """It checks both the certificate and the host's name."""
    try:
        return ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise InputError(ca_file or "--mqtt", "", "holds no certificate in PEM form") from None
    except OSError as error:
        raise InputError(ca_file or "--mqtt", "", f"cannot be read ({error.strerror})") from None
