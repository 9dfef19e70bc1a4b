"""Publishing measurements as a sensor would, at QoS 1."""

import time
from typing import Any, Self

import paho.mqtt.client as paho

from ingest.measurements import Batch
from ingest.messages import binary_block, json_reading, topic_of
from ingest.mqtt.connection import BrokerError, Mqtt, connect, drop

_MOST_UNANSWERED = 15
_ANSWER_TIMEOUT_S = 30.0


class Publisher:
    """An MQTT client that publishes measurements at a limited rate.

    The limit is needed because a broker drops what overflows a subscriber's queue, and still reports success.
    """

    def __init__(self, settings: Mqtt, site: str, messages_per_second: float) -> None:
        self._url = settings.url
        self._site = site
        self._interval = 1 / messages_per_second
        self._next = 0.0
        self._answered = 0
        self._refusal: str | None = None
        self.sent = 0
        self._client = connect(settings, session=None)
        self._client.on_publish = self._on_answer

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        drop(self._client)

    def publish(self, batch: Batch) -> None:
        """Publish a batch in order of time, and return once the broker has acknowledged every message."""
        blocks = [piece for block in batch.blocks for piece in block.storable()]
        messages = [(block.start_us, block.sensor, binary_block(block)) for block in blocks]
        messages += [(reading.time_us, reading.sensor, json_reading(reading)) for reading in batch.each_reading()]
        for _, sensor, payload in sorted(messages, key=lambda message: message[0]):
            time.sleep(max(0.0, self._next - time.monotonic()))
            self._next = max(self._next + self._interval, time.monotonic() - 0.05)
            self._client.publish(topic_of(self._site, sensor), payload, qos=1)
            self.sent += 1
            self._await_answers(_MOST_UNANSWERED)
        self._await_answers(0)

    def _on_answer(self, _client: paho.Client, _data: Any, _mid: int, reason: Any, _properties: Any) -> None:
        self._answered += 1
        if reason.is_failure:
            self._refusal = str(reason)

    def _await_answers(self, most_left: int) -> None:
        deadline = time.monotonic() + _ANSWER_TIMEOUT_S
        while self.sent - self._answered > most_left:
            if self._client.loop(0.2) != paho.MQTT_ERR_SUCCESS or time.monotonic() > deadline:
                raise BrokerError(f"{self._url} went away after {self._answered:,} messages; sending again is safe")
        if self._refusal:
            raise BrokerError(f"{self._url} refused a message: {self._refusal}")
