"""The site file's `[mqtt]` settings, and connecting a paho client with them."""

import socket
import ssl
import time
from collections.abc import Callable
from typing import Any, Literal, Self
from urllib.parse import urlsplit

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from pydantic import model_validator

from ingest.settings import InputFile, Name, Secret, Settings, checked_url, is_loopback

KEEPALIVE_S = 30
RECEIVE_MAXIMUM = 2000  # unacknowledged messages, so that one commit can serve many
_CONNECT_TIMEOUT_S = 5.0
_SESSION_FOREVER = 0xFFFFFFFF
_UNSUPPORTED_PROTOCOL = 132  # the reason code of MQTT 5
_STRICT_CODES = range(78, 95)  # OpenSSL's for certificates that break RFC 5280, which it checks from Python 3.13 on
_STRICT_CURE = (
    ". From Python 3.13 on, certificates must have all that RFC 5280 asks. Make the CA's again from the same key, with "
    "-addext keyUsage=critical,keyCertSign,cRLSign -addext basicConstraints=critical,CA:TRUE, and the server's with "
    "authorityKeyIdentifier=keyid and a subjectAltName"
)


class Mqtt(Settings):
    url: str = "mqtt://127.0.0.1:1883"
    embedded: bool = False
    protocol: Literal["auto", "5", "3.1.1"] = "auto"
    username: str | None = None
    password: Secret | None = None
    ca_file: InputFile | None = None
    cert_file: InputFile | None = None
    key_file: InputFile | None = None
    client_id: Name | None = None
    share_group: Name | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        checked_url(self.url, "mqtt", "mqtts")
        if (self.ca_file or self.cert_file) and not self.uses_tls:
            raise ValueError("certificates need TLS; begin the url with mqtts://")
        if self.password and not self.username:
            raise ValueError("a password needs a username")
        if self.embedded and (self.uses_tls or not is_loopback(self.address[0])):
            raise ValueError("the embedded broker has no passwords or TLS, and listens only on mqtt://127.0.0.1")
        return self

    @property
    def uses_tls(self) -> bool:
        return urlsplit(self.url).scheme == "mqtts"

    @property
    def address(self) -> tuple[str, int]:
        parts = urlsplit(self.url)
        return parts.hostname or "", parts.port or (8883 if self.uses_tls else 1883)


class BrokerError(ConnectionError):
    """The broker cannot be reached, or refuses. The message is for the user."""


def connect(settings: Mqtt, session: str | None, on_message: Callable[..., None] | None = None) -> paho.Client:
    """Connect to the broker, and return a client whose network loop the caller must run.

    With a `session`, the broker keeps the client's messages while it is disconnected.
    """
    versions = {"5": [paho.MQTTv5], "3.1.1": [paho.MQTTv311], "auto": [paho.MQTTv5, paho.MQTTv311]}
    problem = ""
    for version in versions["3.1.1" if settings.embedded else settings.protocol]:
        try:
            client, answer = _attempt(settings, version, session, on_message)
        except (OSError, UnicodeError) as error:
            cure = _STRICT_CURE if getattr(error, "verify_code", None) in _STRICT_CODES else ""
            raise BrokerError(f"cannot connect to {settings.url}: {error}{cure}") from error
        if answer is not None and not answer.is_failure:
            return client
        drop(client)
        problem = str(answer or "no answer to the connection; check the port, and whether it expects TLS")
        if answer is not None and answer != _UNSUPPORTED_PROTOCOL:
            break
    raise BrokerError(f"{settings.url} refused: {problem}")


def acknowledge(client: paho.Client, receipts: list[tuple[int, int]]) -> None:
    """Acknowledge a batch of messages, each given by its id and QoS, in few TCP packets.

    Nagle's algorithm packs the acknowledgements together, and turning it off again sends the last of them.
    """
    _send_at_once(client, False)
    for number, qos in receipts:
        client.ack(number, qos)
    _send_at_once(client, True)


def _send_at_once(client: paho.Client, on: bool) -> None:
    stream: Any = client.socket()
    if stream is not None:
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, on)


def drop(client: paho.Client) -> None:
    client.disconnect()
    if (open_socket := client.socket()) is not None:
        open_socket.close()


def _attempt(
    settings: Mqtt, version: Any, session: str | None, on_message: Callable[..., None] | None
) -> tuple[paho.Client, Any]:
    modern = version == paho.MQTTv5
    client = paho.Client(
        CallbackAPIVersion.VERSION2,
        client_id=session or f"telltale-{time.time_ns():x}"[:25],
        clean_session=None if modern else session is None,
        protocol=version,
        manual_ack=True,
        reconnect_on_failure=False,
    )
    answers: list[Any] = []
    client.on_connect = lambda _client, _data, _flags, reason, _properties: answers.append(reason)
    client.on_message = on_message
    client.connect_timeout = _CONNECT_TIMEOUT_S
    if settings.username:
        client.username_pw_set(settings.username, settings.password.read() if settings.password else None)
    if settings.uses_tls:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file:
            context.load_cert_chain(settings.cert_file, settings.key_file)
        client.tls_set_context(context)
    options: dict[str, Any] = {}
    if modern and session:
        properties = Properties(PacketTypes.CONNECT)
        properties.SessionExpiryInterval = _SESSION_FOREVER
        properties.ReceiveMaximum = RECEIVE_MAXIMUM
        options = {"clean_start": False, "properties": properties}
    client.connect(*settings.address, keepalive=KEEPALIVE_S, **options)
    _send_at_once(client, True)
    deadline = time.monotonic() + _CONNECT_TIMEOUT_S
    while not answers and time.monotonic() < deadline and client.loop(0.1) == paho.MQTT_ERR_SUCCESS:
        pass
    return client, answers[0] if answers else None
