"""Who is asking, what they may do, and whether the request really is theirs."""

import base64
import binascii
import hmac
import secrets
import time
from dataclasses import dataclass
from typing import get_args
from urllib.parse import urlsplit

from fastapi import HTTPException, Request

from dashboards.language import Language, preferred
from ingest.settings import is_loopback
from service.site.operation import Right, Web

MOST_WRONG_LOGINS = 20  # a minute, from one address
CHALLENGE = {"WWW-Authenticate": 'Basic realm="Telltale", charset="UTF-8"'}
_MOST_ADDRESSES = 10_000


@dataclass(frozen=True)
class Visitor:
    name: str | None  # None where there are no users, and anyone at the machine may do anything
    rights: tuple[str, ...]
    token: str  # a form must send it back, and no other site can read it

    def require(self, right: Right) -> None:
        if right not in self.rights:
            raise HTTPException(403, f"{self.name} may view, but not {right}; that is `may` under [[web.users]]")

    def confirm(self, token: str) -> None:
        if not hmac.compare_digest(token.encode(errors="replace"), self.token.encode()):
            raise HTTPException(403, "this form is out of date, or came from another site; go back and reload the page")


class Gate:
    def __init__(self, web: Web) -> None:
        self._users = {user.name: (user.password.read().encode(), tuple(user.may)) for user in web.users}
        self._public = urlsplit(web.url or "")
        self._key = secrets.token_bytes(32)
        self._wrong: dict[str, int] = {}
        self._minute = 0

    def admit(self, request: Request) -> Visitor:
        """Raises 401, 403 or 429."""
        origin = request.headers.get("origin")
        if request.method not in ("GET", "HEAD"):
            own = filter(None, (request.headers.get("host"), self._public.netloc))
            foreign = origin and origin.partition("://")[2] not in own
            if foreign or request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
                raise HTTPException(403, "a request from another site changes nothing here")
        if self._users:
            return self._logged_in(request)
        # Another site can point its own name at 127.0.0.1, and would then pass for this one.
        host = request.url.hostname or ""
        if not (is_loopback(host) or host == self._public.hostname):
            raise HTTPException(403, "behind a proxy, give the public address as url under [web]")
        return self._visitor(None, get_args(Right))

    def _logged_in(self, request: Request) -> Visitor:
        address, minute = request.client.host if request.client else "", int(time.monotonic() // 60)
        if minute != self._minute or len(self._wrong) > _MOST_ADDRESSES:
            self._wrong, self._minute = {}, minute
        if self._wrong.get(address, 0) >= MOST_WRONG_LOGINS:
            raise HTTPException(429, "too many wrong passwords; wait a minute", {"Retry-After": "60"})
        scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
        try:
            sent_name, _, sent = base64.b64decode(encoded if scheme.lower() == "basic" else "").partition(b":")
        except (binascii.Error, ValueError):
            sent_name = sent = b""
        name = sent_name.decode(errors="replace")
        password, rights = self._users.get(name, (self._key, ()))
        if not hmac.compare_digest(sent, password):
            self._wrong[address] = self._wrong.get(address, 0) + (name in self._users)
            raise HTTPException(401, "a name and password are needed", CHALLENGE)
        return self._visitor(name, rights)

    def _visitor(self, name: str | None, rights: tuple[str, ...]) -> Visitor:
        return Visitor(name, rights, hmac.digest(self._key, (name or "").encode(), "sha256").hex())


def language_of(request: Request) -> Language:
    """The browser's, or else the site's."""
    return preferred(request.headers.get("accept-language", ""), getattr(request.app.state, "language", "en"))


def visitor_of(request: Request) -> Visitor:
    visitor: Visitor = request.state.visitor
    return visitor
