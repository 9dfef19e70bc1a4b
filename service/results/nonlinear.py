"""The stored ladders of the twin's regions."""

from service.results.provenance import Provenance
from service.results.typed_store import NoteKind
from twin.documents import Document, Moment
from twin.reliability.ladder import Basis
from twin.solid.results import RegionLadder


class TwinAssessment(Document):
    basis: Basis
    regions: list[RegionLadder]
    provenance: Provenance


class StoredRegion(Document):
    ladder: RegionLadder
    time: Moment
    site: str  # a fingerprint of the site file's part in it
    condition: str  # and of the building's
    png: str  # its damage maps, in base 64


REGION_LADDERS = NoteKind("region-ladder:", StoredRegion)  # the latest, by region
