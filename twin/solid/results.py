"""What the ladder on a solid has found."""

from twin.documents import Document
from twin.reliability.ladder import Bound


class VaultLadder(Document):
    section: str
    beta: float | None  # of its first hinge; None where the solver found no answer
    bound: Bound | None
    deflection_mm: float | None  # of its crown, at the last equilibrium up to that hinge
    deflections_mm: list[float]  # at each of the model's rungs


class ModelLadder(Document):
    name: str  # bonded or slipping
    betas: list[float]  # the rungs at which it stood
    vaults: list[VaultLadder]
    mechanism_beta: float | None
    converged: bool


class Comparison(Document):
    section: str
    beta: float | None  # the models combined by their probabilities, and no better than at the baseline
    bound: Bound | None
    section_beta: float | None  # the section's own ladder, without an anchor
    disagree: bool


class RegionLadder(Document):
    name: str
    unknowns: int
    beta: float | None  # its lowest first hinge, or where it has no vault its mechanism
    bound: Bound | None
    beta_with_measured_error: float | None  # of the solid as a model, in place of the published γ_Rd
    models: list[ModelLadder]
    vaults: list[Comparison]
    notes: list[str]
