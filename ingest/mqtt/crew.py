"""The workers of a share group look after each other's sessions.

A broker goes on dealing messages to the session of a worker that has stopped, been killed or been renamed. So each
worker leaves a retained sign of life every few seconds. When one has been silent for a while, another connects under
its name, ends its subscriptions, and stores what was queued for it. If it comes back, it subscribes again.
"""

import logging
import random
import threading
import time
from collections.abc import Callable
from typing import Any

import orjson
import paho.mqtt.client as paho

from ingest.mqtt.connection import BrokerError, Mqtt, connect, drop
from ingest.mqtt.intake import Intake

_BEAT_S, _ABSENT_S = 3.0, 12.0
_log = logging.getLogger(__name__)


class Crew:
    def __init__(
        self, settings: Mqtt, site: str, session: str, own: Intake, intake_of: Callable[[str], Intake]
    ) -> None:
        self._settings, self._session, self._own, self._intake_of = settings, session, own, intake_of
        self._prefix = f"telltale/.workers/{site}/{settings.share_group}/"
        self._heard: dict[str, tuple[float, list[str]]] = {}  # by session: when, and its subscriptions
        self._draining: threading.Thread | None = None
        self._drained: list[tuple[str, float]] = []

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                client = connect(self._settings, None, self._on_message)
                try:
                    self._attend(client, stop)
                finally:
                    drop(client)
            except OSError:  # the intake reports a broker that is away
                stop.wait(_BEAT_S)
        if self._draining:
            self._draining.join(5)

    def _attend(self, client: paho.Client, stop: threading.Event) -> None:
        self._heard.clear()
        client.subscribe(self._prefix + "+", 0)
        began = beaten = time.monotonic()
        warned, patience = False, _ABSENT_S + random.SystemRandom().uniform(0, _BEAT_S)
        while not stop.is_set():
            if client.loop(0.2) != paho.MQTT_ERR_SUCCESS:
                raise BrokerError("the connection was lost")
            now = time.monotonic()
            if not self._own.is_listening:
                began = now
                continue
            if now - beaten > _BEAT_S or (self._session not in self._heard and now - beaten > 0.5):
                client.publish(self._prefix + self._session, orjson.dumps(self._own.topics), retain=True)
                beaten = now
            if self._session not in self._heard and now - began > _ABSENT_S and not warned:
                warned = True
                _log.error(
                    "the broker's ACL must let workers read and write %s#, or one that stops strands its share",
                    self._prefix,
                )
            while self._drained:
                session, heard = self._drained.pop()
                if self._heard.get(session, (0,))[0] == heard:
                    client.publish(self._prefix + session, b"", retain=True)
                    del self._heard[session]
            absent = [
                s for s, (heard, _) in self._heard.items() if now - max(heard, began) > patience and s != self._session
            ]
            if absent and not (self._draining and self._draining.is_alive()) and not self._drained:
                arguments = random.SystemRandom().choice(absent), dict(self._heard), stop
                self._draining = threading.Thread(target=self._drain, args=arguments, daemon=True)
                self._draining.start()

    def _drain(self, session: str, heard: dict[str, tuple[float, list[str]]], stop: threading.Event) -> None:
        try:
            self._intake_of(session).drain(heard[session][1], stop)
        except OSError as error:  # it has come back, or another worker is at it
            _log.info("%s", error)
            stop.wait(_BEAT_S * (1 + random.SystemRandom().random()))
        else:
            _log.info("the worker %s is away; its share is stored here", session)
            self._drained.append((session, heard[session][0]))

    def _on_message(self, _client: paho.Client, _data: Any, message: paho.MQTTMessage) -> None:
        session = message.topic.removeprefix(self._prefix)
        try:
            topics = orjson.loads(message.payload)
        except orjson.JSONDecodeError:
            topics = None
        if isinstance(topics, list) and topics and all(isinstance(topic, str) and topic for topic in topics):
            self._heard[session] = time.monotonic(), topics
        else:
            self._heard.pop(session, None)
