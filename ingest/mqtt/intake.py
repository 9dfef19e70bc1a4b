"""The subscriber: gather messages, commit them, and only then acknowledge them."""

import contextlib
import logging
import threading
import time
from pathlib import Path
from typing import Any, NamedTuple

import paho.mqtt.client as paho

from ingest import times
from ingest.decoding import Decoder
from ingest.errors import InputError
from ingest.measurements import Batch, SetAside
from ingest.mqtt.connection import KEEPALIVE_S, RECEIVE_MAXIMUM, BrokerError, Mqtt, acknowledge, connect, drop
from ingest.store.embedded import Store

_MOST_BATCH_BYTES = 8_000_000
_MOST_BATCH_S = 0.5
_LONGEST_RETRY_S = 5.0
_QUIET_S = 2.0
_log = logging.getLogger(__name__)


class _Message(NamedTuple):
    """A light copy of a received message. Holding a batch of paho's own objects slows the intake down."""

    topic: str
    payload: bytes
    retained: bool
    received_us: int
    receipt: tuple[int, int]  # message id and QoS


class Intake:
    """The MQTT subscriber that stores a site's messages.

    It runs in one thread, so an acknowledgement can only go to the connection that delivered its message.
    """

    def __init__(self, settings: Mqtt, session: str, decoder: Decoder, folder: Path) -> None:
        self._settings = settings
        self._session = session
        self._decoder = decoder
        self._folder = folder
        self._inbox: list[_Message] = []
        self._inbox_bytes = 0
        self._largest_batch = 0
        self._problem: str | None = "not started"
        self._listening = False
        self.topics: list[str] = []  # that it has subscribed to
        self.tried = threading.Event()  # set once the first attempt to subscribe has ended, either way

    @property
    def is_listening(self) -> bool:
        return self._listening

    def use(self, decoder: Decoder) -> None:
        """Go on with other sensors, on the same connection."""
        self._decoder = decoder

    def drain(self, topics: list[str], stop: threading.Event) -> None:
        """End the subscriptions of this session, and store what the broker has queued for it."""
        with Store(self._folder) as store:
            client, answers = connect(self._settings, self._session, self._on_message), []
            try:
                client.on_unsubscribe = lambda *_: answers.append(True)
                client.unsubscribe(topics)
                heard = time.monotonic()
                while time.monotonic() - heard < (_QUIET_S if answers else KEEPALIVE_S):
                    if not self._gather(client) or stop.is_set():
                        break
                    if self._inbox:
                        acknowledge(client, [message.receipt for message in self._commit(store)])
                        heard = time.monotonic()
                else:
                    if answers:
                        return
                self._commit(store)
                raise BrokerError(f"the session {self._session} could not be emptied")
            finally:
                drop(client)

    def run(self, stop: threading.Event) -> None:
        """Receive and store messages until `stop` is set.

        After any failure it disconnects, so that the broker holds the messages, and then retries.
        """
        delay = 0.25
        while not stop.is_set():
            try:
                with Store(self._folder) as store:
                    self._commit(store)  # what is left from before: the broker does not send QoS 0 again
                    self._listen(store, stop)
            except Exception as error:
                delay = 0.25 if self._listening else min(2 * delay, _LONGEST_RETRY_S)
                self._listening = False
                self._report(error)
                self.tried.set()
                stop.wait(delay)

    def _listen(self, store: Store, stop: threading.Event) -> None:
        self._largest_batch = 0
        client = connect(self._settings, self._session, self._on_message)
        try:
            answers: list[Any] = []
            client.on_subscribe = lambda _client, _data, _mid, reasons, _properties: answers.append(reasons)
            share = f"$share/{self._settings.share_group}/" if self._settings.share_group else ""
            asked: Decoder | None = None
            topics = self.topics
            while not stop.is_set():
                if asked is not self._decoder:
                    asked, before = self._decoder, set(topics)
                    topics = [share + topic for topic in asked.subscriptions()]
                    client.subscribe([(topic, 1) for topic in topics])
                    if before - set(topics):
                        client.unsubscribe(list(before - set(topics)))
                alive = self._gather(client)
                taken = self._commit(store) if self._inbox else []
                if not alive:
                    raise BrokerError(f"the connection to {self._settings.url} was lost")
                if taken:
                    acknowledge(client, [message.receipt for message in taken])
                if answers:
                    self._confirm(store, dict(zip(topics, answers[-1], strict=False)))
                    answers.clear()
        finally:
            drop(client)

    def _confirm(self, store: Store, granted: dict[str, Any]) -> None:
        refused = [topic for topic, reason in granted.items() if reason.value != 1]
        self._problem = f"the broker does not grant QoS 1 on {', '.join(refused)}; check its ACL" if refused else None
        store.notes.put("intake", self._problem)
        _log.log(
            logging.ERROR if refused else logging.INFO,
            self._problem or f"listening to {self._settings.url} for {self._decoder.own_topic}",
        )
        for topic in self._decoder.unheard_topics():
            _log.info("nothing has come on %s yet; a broker grants a topic even if its ACL then withholds it", topic)
        self.topics, self._listening = list(granted), True
        self.tried.set()

    def _on_message(self, _client: paho.Client, _data: Any, message: paho.MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = "a topic that is not UTF-8"
        self._inbox.append(
            _Message(topic, bytes(message.payload), message.retain, times.now(), (message.mid, message.qos))
        )
        self._inbox_bytes += len(message.payload)

    def _gather(self, client: paho.Client) -> bool:
        """Read a batch of messages into the inbox, and return False if the connection is lost.

        Few, large commits spare a flash disk. But the broker limits the unacknowledged messages in flight, so this
        waits for more only while the batch is smaller than the largest seen on this connection.
        """
        outcome = client.loop(0.2)
        deadline = time.monotonic() + _MOST_BATCH_S
        seen = 0
        while outcome == paho.MQTT_ERR_SUCCESS and 0 < len(self._inbox) < RECEIVE_MAXIMUM // 2:
            if self._inbox_bytes > _MOST_BATCH_BYTES or time.monotonic() > deadline:
                break
            if seen < len(self._inbox):
                seen = len(self._inbox)
                outcome = client.loop_read()
            elif seen < self._largest_batch:
                outcome = client.loop(0.05)
            else:
                break
        self._largest_batch = max(self._largest_batch, len(self._inbox))
        return outcome == paho.MQTT_ERR_SUCCESS

    def _commit(self, store: Store) -> list[_Message]:
        batch = Batch()
        for topic, payload, retained, received_us, _ in self._inbox:
            try:
                self._decoder.decode(topic, payload, received_us, batch, retained)
            except Exception as error:  # a message that always fails would come back for ever, and block the rest
                _log.exception("a message could not be decoded")
                batch.set_aside.append(SetAside(topic, payload, f"malformed: {error!r}"))
        store.add(batch)
        taken, self._inbox, self._inbox_bytes = self._inbox, [], 0
        return taken

    def _report(self, error: Exception) -> None:
        if str(error) != self._problem:
            _log.error("intake stopped: %s; retrying", error, exc_info=not isinstance(error, OSError | InputError))
        self._problem = str(error)
        with contextlib.suppress(OSError, InputError), Store(self._folder) as store:
            store.notes.put("intake", self._problem)
