"""The embedded broker, for trials: it forgets its queue when it stops."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from ingest.decoding import MAX_PAYLOAD_BYTES
from ingest.mqtt.connection import BrokerError


@contextmanager
def embedded_broker(host: str, port: int) -> Iterator[None]:
    """Run the embedded MQTT broker in a child process, which also ends if this process is killed."""
    from iotcore import Broker

    if ":" in host:
        raise BrokerError(
            f'the embedded broker cannot listen on IPv6; write url = "mqtt://127.0.0.1:{port}" under [mqtt]'
        )
    logging.getLogger("iotcore").setLevel(logging.WARNING)
    # Oversized messages must get through, to be set aside: the broker would drop the sender without a word.
    broker = Broker(port, "127.0.0.1" if host == "localhost" else host, max_payload_size=8 * MAX_PAYLOAD_BYTES)
    try:
        broker.start()
    except (OSError, RuntimeError) as error:
        raise BrokerError(
            f"the embedded broker cannot listen on {host}:{port} ({error}). To use a broker that runs there, put "
            f'url = "mqtt://{host}:{port}" under [mqtt]; for another port, give that url and embedded = true'
        ) from error
    try:
        yield
    finally:
        broker.stop()
