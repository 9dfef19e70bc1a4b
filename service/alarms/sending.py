"""One message through Apprise, or one beat to a watchdog. Addresses hold secrets, so no error may quote one."""

import logging
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ingest.errors import InputError
from service.site.operation import Heartbeat, Recipient

_TIMEOUT_S = 30
_TYPES = {"normal": "success", "watch": "info", "unknown": "warning", "warning": "warning", "critical": "failure"}


class DeliveryError(ConnectionError):
    """The message is fit for logs and pages."""


def service_of(recipient: Recipient) -> Any:
    import apprise

    logging.getLogger("apprise").propagate = False
    service = apprise.Apprise(asset=apprise.AppriseAsset(app_id="Telltale", app_desc="Telltale", async_mode=False))
    if not service.add([recipient.url.read().strip()]):
        raise InputError(
            f"Apprise does not understand the url of the recipient {recipient.name!r}; "
            "write it like mailtos://user:password@example.org?to=name@example.org, or json://host/path"
        )
    return service


def send(recipient: Recipient, level: str, title: str, body: str, attachment: Path | None = None) -> None:
    try:
        service, url = service_of(recipient), recipient.url.read()
    except (InputError, OSError) as error:
        raise DeliveryError(str(error)) from None
    if service[0].overflow_mode.value == "upstream":  # left to the service, a message that is too long is refused
        service[0].overflow_mode = type(service[0].overflow_mode)("split")
    attach = str(attachment) if attachment and attachment.exists() and service[0].attachment_support else None
    result = service.notify(body, title, _TYPES[level], "text", attach=attach, timeout=_TIMEOUT_S)
    if not result:
        said = next((entry.message for entry in result.logs()), "no reason was given")
        raise DeliveryError(_without_secrets(said, url)[:200].rstrip("."))


def beat(heartbeat: Heartbeat) -> None:
    import urllib3

    try:
        status = urllib3.request("GET", heartbeat.url.read().strip(), timeout=10, retries=False).status
    except (urllib3.exceptions.HTTPError, UnicodeError) as error:
        raise DeliveryError(f"its address cannot be reached ({type(error).__name__})") from None
    if status >= 300:
        raise DeliveryError(f"its address answered {status}")


def _without_secrets(text: str, url: str) -> str:
    pieces = {piece for form in (url, unquote(url)) for piece in re.split(r"[/:@?&=,\s]+", form.partition("://")[2])}
    for piece in sorted(pieces, key=len, reverse=True):
        text = (
            re.sub(rf"(?<![A-Za-z]){re.escape(piece)}(?![A-Za-z])" if len(piece) < 5 else re.escape(piece), "…", text)
            if piece
            else text
        )
    return text
