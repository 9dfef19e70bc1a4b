"""Decoding of an MQTT topic and payload into measurements, or into the reason for setting the message aside."""

import contextlib
import json
import math
from collections.abc import Sequence
from datetime import tzinfo
from functools import lru_cache
from typing import Any

import numpy as np
import orjson
from paho.mqtt.client import topic_matches_sub

from ingest import times
from ingest.errors import InputError, suggestion
from ingest.json_path import follow, is_same
from ingest.measurements import Batch, Block, Reading, SetAside
from ingest.messages import BINARY_HEADER, BINARY_MAGIC, SAMPLE_BYTES, topic_of
from ingest.sensors import MAX_RATE_HZ, MIN_RATE_HZ, Sensor, Source

MAX_PAYLOAD_BYTES = 2_000_000
MAX_MESSAGE_SAMPLES = 200_000
MAX_VALUE = 1e30  # loggers mark errors with the largest float
_MICROSECONDS = {"s": 1e6, "ms": 1e3, "us": 1.0, "ns": 1e-3}
_MISSING_WORDS = ("nan", "-nan", "null", "none", "unavailable", "unknown")
_NUMBERS = {int, float, type(None)}


class Decoder:
    def __init__(self, site: str, sensors: Sequence[Sensor], zone: tzinfo) -> None:
        self._zone = zone
        self._prefix = topic_of(site, "")
        self._by_topic = {
            topic_of(site, name): sensor for sensor in sensors for name in (sensor.was, sensor.id) if name
        }
        self._matched: dict[str, bool] = {}  # by sensor, whether its `source` has found a value yet
        self._foreign = [(sensor, sensor.source) for sensor in sensors if sensor.source]
        self._mapped_to = lru_cache(maxsize=1024)(self._find_mapped)
        self._why_unknown = lru_cache(maxsize=256)(self._explain_unknown)

    @property
    def own_topic(self) -> str:
        return self._prefix + "#"

    def unheard_topics(self) -> list[str]:
        """The gateways' topics on which no message has come."""
        return sorted({source.topic for sensor, source in self._foreign if sensor.id not in self._matched})

    def subscriptions(self) -> list[str]:
        """List the topic filters to subscribe to.

        A filter that another one covers is left out, as a broker may deliver a message once for each.
        """
        wanted = {self.own_topic} | {source.topic for _, source in self._foreign}

        def covers(wide: str, narrow: str) -> bool:
            return topic_matches_sub(wide, narrow.replace("#", "+/+") if not wide.endswith("#") else narrow)

        return sorted(one for one in wanted if not any(other != one and covers(other, one) for other in wanted))

    def decode(self, topic: str, payload: bytes, received_us: int, batch: Batch, retained: bool = False) -> None:
        """Add a message's measurements to the batch. An invalid message is set aside there, and raises no error."""
        try:
            if len(payload) > MAX_PAYLOAD_BYTES:
                raise InputError(f"over a limit: {len(payload):,} bytes, and at most {MAX_PAYLOAD_BYTES:,} are taken")
            if mapped := self._mapped_to(topic):
                self._foreign_message(mapped, payload, received_us, batch, retained)
            elif sensor := self._by_topic.get(topic):
                self._own_message(sensor, payload, received_us, batch)
            else:
                raise InputError(self._why_unknown(topic))
        except InputError as error:
            batch.set_aside.append(SetAside(topic, payload, str(error), once=retained))

    def _find_mapped(self, topic: str) -> list[tuple[Sensor, Source]]:
        return [(sensor, source) for sensor, source in self._foreign if topic_matches_sub(source.topic, topic)]

    def _explain_unknown(self, topic: str) -> str:
        name = topic.removeprefix(self._prefix)[:100]
        known = [sensor.id for sensor in self._by_topic.values()]
        return f"unknown sensor: {name!r} is not in the site file; {suggestion(name, known)}"

    def _own_message(self, sensor: Sensor, payload: bytes, received_us: int, batch: Batch) -> None:
        if payload.startswith(BINARY_MAGIC):
            _add_samples(sensor, *_binary_samples(payload), received_us, batch)
            return
        message = _parse_json(payload)
        if not isinstance(message, dict) or "t" not in message or ("value" in message) == ("values" in message):
            raise InputError('malformed: a message is a JSON object with "t", and with "value" or "values"')
        content = message.get("values", message.get("value"))
        if ("values" in message) != isinstance(content, list):
            raise InputError('malformed: "value" is one number, and "values" is a list of numbers')
        rate = message.get("fs", sensor.sample_rate_hz)
        _add(sensor, self._time(message["t"], "s"), rate, content, received_us, batch)

    def _foreign_message(
        self,
        mapped: list[tuple[Sensor, Source]],
        payload: bytes,
        received_us: int,
        batch: Batch,
        retained: bool,
    ) -> None:
        """Decode a message in a third party's JSON layout, for every sensor whose `source` matches its topic.

        One sensor's bad value does not prevent the others' values from being stored.
        """
        bare = payload.strip(b" \r\n\0").decode("latin-1")
        message = math.nan if bare and _is_missing(bare) else _parse_json(payload)
        found, problems = False, []
        for sensor, source in mapped:
            content = follow(message, source.value)
            unequal = [path for path, wanted in source.match.items() if not is_same(follow(message, path), wanted)]
            if content is None or unequal:
                if sensor.id not in self._matched:
                    seen = (
                        f"has {unequal[0]} = {follow(message, unequal[0])!r:.40}"
                        if unequal
                        else f"has no {source.value!r}"
                    )
                    self._matched[sensor.id], batch.mappings[sensor.id] = False, f"a message on its topic {seen}"
                continue
            found = True
            if not self._matched.get(sensor.id):
                self._matched[sensor.id], batch.mappings[sensor.id] = True, None
            if _is_missing(content):
                continue
            if source.time is None and retained:
                continue  # the broker's copy of an old value, which would pass for a new one
            try:
                when = (
                    received_us if source.time is None else self._time(follow(message, source.time), source.time_unit)
                )
                _add(sensor, when, sensor.sample_rate_hz, content, received_us, batch)
            except InputError as error:
                problems.append(f"{error} (sensor {sensor.id!r})")
        if problems or not found:
            raise InputError(
                "; ".join(problems) or "unknown sensor: no sensor's `source` finds a value in this message"
            )

    def _time(self, value: Any, unit: str) -> int:
        if isinstance(value, str):
            if unit == "s":
                try:
                    return times.parse_time(value, self._zone)
                except InputError as error:
                    raise InputError(f"malformed: {error}") from None
            with contextlib.suppress(ValueError):
                value = float(value)
        if type(value) not in (int, float) or not abs(value) < MAX_VALUE:
            raise InputError("malformed: the time is missing, or is neither ISO 8601 nor a number")
        return round(value * _MICROSECONDS[unit])


def _is_missing(content: Any) -> bool:
    """Gateways say so in words when a probe gives no value: ESPHome with nan, Home Assistant with unavailable."""
    words = isinstance(content, str) and len(content) < 20 and content.lower() in _MISSING_WORDS
    return words or (isinstance(content, float) and math.isnan(content))


def _parse_json(payload: bytes) -> Any:
    try:
        return orjson.loads(payload)
    except orjson.JSONDecodeError as error:
        # Gateways write NaN, a byte-order mark or a C string's closing zero, which strict JSON forbids.
        with contextlib.suppress(ValueError, RecursionError):
            return json.loads(payload.rstrip(b"\0").decode("utf-8-sig"), parse_int=float)
        raise InputError(f"malformed: not JSON ({error})") from None


def _binary_samples(payload: bytes) -> tuple[int, float, np.ndarray]:
    width = SAMPLE_BYTES.get(payload[4:5])
    if width is None or len(payload) < BINARY_HEADER.size or (len(payload) - BINARY_HEADER.size) % width:
        raise InputError("malformed: a binary block that is cut off, or of an unknown sample type")
    _, kind, start_us, rate, scale = BINARY_HEADER.unpack_from(payload)
    if not 0 < abs(scale) < MAX_VALUE:
        raise InputError("malformed: a binary block's scale is 0, or not a number")
    if kind == b"t":
        triples = np.frombuffer(payload, np.uint8, offset=BINARY_HEADER.size).reshape(-1, 3)
        samples = np.pad(triples, ((0, 0), (1, 0))).view("<i4").ravel() >> 8
    else:
        samples = np.frombuffer(payload, "<" + kind.decode(), offset=BINARY_HEADER.size)
    with np.errstate(all="ignore"):
        return start_us, rate, samples.astype(float) * scale


def _add(sensor: Sensor, time_us: int, rate: Any, content: Any, received_us: int, batch: Batch) -> None:
    if isinstance(content, list):
        if not set(map(type, content)) <= _NUMBERS:
            raise InputError("malformed: the values are not all numbers or null")
        _add_samples(sensor, time_us, rate, np.array(content, dtype=float), received_us, batch)
        return
    if isinstance(content, str):
        with contextlib.suppress(ValueError):
            content = float(content)
    if type(content) not in (int, float) or not math.isfinite(content):
        raise InputError("malformed: the value is not a number")
    if sensor.is_waveform:
        _add_samples(sensor, time_us, rate, np.array([content], dtype=float), received_us, batch)
    elif problem := times.impossible(time_us, received_us):
        raise InputError(problem)
    elif abs(content) > MAX_VALUE:
        raise InputError(f"over a limit: the value is beyond ±{MAX_VALUE:g}")
    else:
        batch.readings.append(Reading(sensor.id, time_us, float(content)))


def _add_samples(sensor: Sensor, start_us: int, rate: Any, values: np.ndarray, received_us: int, batch: Batch) -> None:
    if type(rate) not in (int, float) or not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
        raise InputError(f'malformed: a block needs a rate "fs" above 0, and of at most {MAX_RATE_HZ:g} Hz')
    if len(values) > MAX_MESSAGE_SAMPLES:
        raise InputError(f"over a limit: {len(values):,} samples, and at most {MAX_MESSAGE_SAMPLES:,} are taken")
    block = Block(sensor.id, start_us, float(rate), values)
    if problem := times.impossible(start_us, received_us) or times.impossible(block.last_us, received_us):
        raise InputError(problem)
    measured = np.abs(values) <= MAX_VALUE
    count = np.count_nonzero(measured)
    if not count:
        raise InputError("malformed: the block holds no number")
    if not sensor.is_waveform:
        pairs = zip(block.times_us()[measured].tolist(), values[measured].tolist(), strict=True)
        batch.readings += [Reading(sensor.id, when, value) for when, value in pairs]
    else:
        batch.blocks += [block] if count == len(values) else block.runs(measured)
