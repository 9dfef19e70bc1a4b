"""The stored seismic studies and earthquakes."""

from ingest import times
from service.results.provenance import Provenance
from service.results.typed_store import ResultKind
from twin.documents import Document
from twin.reliability.results import SeismicCapacity
from twin.seismic.results import Fragility, Sensitivity, Shock, Spectra


class SeismicStudy(Document):
    beta: float | None
    ground: str
    sections: list[Sensitivity]
    members: dict[str, SeismicCapacity] = {}  # of the towers, walls, piers and domes, by name
    provenance: Provenance


class StoredSeismicStudy(SeismicStudy):
    inputs: str
    twin: str


class FragilityStudy(Document):
    sections: list[Fragility]
    provenance: Provenance


class StoredFragilityStudy(FragilityStudy):
    inputs: str
    twin: str


class KeptShock(Shock):
    file: str  # its record, under data/
    provenance: Provenance


class StoredEarthquake(KeptShock):
    detected: int
    samples: int
    spectra: Spectra

    @property
    def end_us(self) -> int:
        return times.from_datetime(self.end)


SEISMIC = ResultKind("seismic", StoredSeismicStudy)  # the last of each day
FRAGILITY = ResultKind("fragility", StoredFragilityStudy)  # at the time it was made
EARTHQUAKE = ResultKind("earthquake", StoredEarthquake)  # at its onset
