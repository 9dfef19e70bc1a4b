"""Taking in again the messages that were set aside."""

from ingest import times
from ingest.decoding import Decoder
from ingest.measurements import Batch
from ingest.store.embedded import Store
from ingest.store.set_aside import Kept
from service.site.schema import Site


def retry_set_aside(site: Site, store: Store, ahead_us: int) -> int:
    """Decode the MQTT messages again, and return how many were taken in. A file's rows come in by another import.

    `ahead_us` is how far this machine's clock was behind, which made good times look like the future.
    """
    decoder, recovered = Decoder(site.id, site.reporting, site.zone), 0

    def decoded(kept: Kept, received_us: int) -> Batch:
        decoder.decode(kept.source, kept.payload, received_us, trial := Batch())
        return trial

    for page in store.set_aside.pages():
        good, mended = Batch(), []
        for kept in page:
            if (trial := decoded(kept, kept.received_us)).set_aside and ahead_us:
                later = decoded(kept, min(kept.received_us + ahead_us, times.now()))
                trial = later if len(later.set_aside) < len(trial.set_aside) else trial
            good.readings += trial.readings
            good.blocks += trial.blocks
            mended += [] if trial.set_aside else [kept.id]
        with store.transaction():
            store.add(good)
            store.set_aside.remove(mended)
        recovered += len(mended)
    return recovered
