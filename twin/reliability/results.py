"""What an assessment gives, as documents."""

from datetime import datetime
from typing import Literal

from twin.documents import Document, Moment
from twin.reliability.ladder import Bound
from twin.reliability.probabilistic import Index

Method = Literal["annual", "ladder"]
Stage = Literal["hinge", "last"]
Cause = Literal["stiffness", "supports", "cracks", "tie_rods", "lean"]
Account = dict[Cause, float]  # how much of the change of β since the baseline each cause makes


class Beta(Document):
    """A reliability index with its 90 % interval."""

    beta: float
    bound: Bound | None = None
    low: float
    high: float


class Influence(Document):
    """An uncertain input of an annual β."""

    name: str
    share: float  # of the variance of the reserve
    beta_if_known: float  # if it were found to be just as assumed
    remedy: str | None  # the survey or test that would do that


class AnnualEstimate(Document):
    probability: float  # of collapse in the next twelve months
    models: dict[str, float]  # the β of each rival model
    model_weights: dict[str, float]
    years_stood: float
    chance_of_having_stood: float
    contradicted: bool  # the model says that it should not be standing, so its survival is not credited
    load: str  # the variable load that governs
    load_place: str
    influences: list[Influence]


class Stability(Document):
    """A section at its stated dimensions and mean strengths, under its permanent loads, by its weaker model."""

    safety_factor: float
    spread_mm: float
    collapse_spread_mm: float
    spread_used: float  # the one over the other


class Leaning(Document):
    """A tower or a wall at its stated dimensions and mean strengths, under its permanent loads."""

    lean_deg: float
    collapse_lean_deg: float
    lean_used: float  # the one over the other


class SeismicCapacity(Document):
    collapse_g: float  # the steady sideways acceleration that starts the mechanism
    pga_g: float | None = None  # on rock, that brings it down; with a [seismic] table
    dispersion: float | None = None
    beta: float | None = None  # with a hazard curve


class LimitStateResult(Beta):
    id: str  # the same for as long as it is the same limit state; alarms go by it
    name: str  # for people
    method: Method = "annual"
    kind: Literal["collapse", "cracking"] = "collapse"
    held_to_target: bool = True
    commissioned_beta: float | None = None  # from which this β is moved, and not computed
    baseline_beta: float
    as_of: Moment | None = None  # of its oldest evidence; None if that does not age
    evidence: str
    section: str | None = None
    sensors: list[str] = []  # the gauges beside which it is shown
    seasonal: bool = False  # it falls by itself in a first winter, so a fall alarms only once its gauges have changed
    account: Account | None = None
    annual: AnnualEstimate | None = None
    stability: Stability | None = None
    member: str | None = None  # the tower, wall, pier or dome
    safety_factor: float | None = None  # of such a member, under the load that is passed once in fifty years
    leaning: Leaning | None = None
    seismic: SeismicCapacity | None = None


class Unassessed(Document):
    """A limit state of which nothing is known."""

    id: str
    name: str
    problem: str
    held_to_target: bool = True


class Joint(Document):
    x: float
    y: float
    motion: Literal["hinge", "sliding"]


class ThrustDrawing(Document):
    """A section's outlines, its safest line of thrust, and where its weakest mechanism moves. Points are (x, y)."""

    masonry: list[list[tuple[float, float]]]
    fill: list[list[tuple[float, float]]]
    ties: list[list[tuple[float, float]]]
    thrust: list[list[tuple[float, float]]]
    joints: list[Joint]
    load: str


class RivalBetas(Beta):
    models: dict[str, float]  # with the facing bonded and slipping
    mean_of_indices: float | None = None  # as published; it hides the weaker model, and no alarm uses it


class AnchorSummary(Document):
    time: datetime
    beta: float
    factor: float
    by: str
    reason: str


class SectionResult(RivalBetas):
    name: str
    baseline_beta: float
    computed: RivalBetas
    anchor: AnchorSummary | None
    beta_without_strength_loss: float
    first_cracking_beta: float
    account: Account
    spread_mm: float
    softening: str
    first_limit: Literal["first hinge", "crushing"] = "first hinge"
    stiffnesses: Literal["calibrated", "priors"] = "calibrated"
    notes: list[str]


class DamageMap(Document):
    beta: float
    tension: list[float]  # by cell
    compression: list[float]


class LadderCurve(Document):
    name: str
    hinge: float
    mechanism: float | None
    betas: list[float]
    load_factors: list[float]
    deflections_mm: list[float]
    maps: dict[Stage, DamageMap]


class LadderDrawing(Document):
    key: str
    cells: list[list[list[float]]]
    models: list[LadderCurve]


class ProbabilisticBetas(Document):
    form: Index
    sorm: Index
    importance_sampling: Index
    monte_carlo: Index
    given_survival: Index
    sensitivities: dict[str, float] | None = None
    surrogate_error: float | None = None


class DesignMargin(Document):
    margin: float  # the design resistance over the design load, at the target β


class GlobalFormatResult(DesignMargin):
    beta: float
    bound: Bound | None
    cov: float
    bias: float


class LoadDeflection(Document):
    load_factors: list[float]
    deflections_mm: list[float]


class FormatComparison(Document):
    mean_capacity: float
    characteristic_capacity: float
    ecov: GlobalFormatResult
    gsf: GlobalFormatResult
    grf: DesignMargin
    probabilistic: ProbabilisticBetas
    load_deflection: list[LoadDeflection]


class SectionFormats(FormatComparison):
    name: str
    anchored: bool
    ladder_beta: float


class Rates(Document):
    """Measured trends, a year: openings in m or tilts in rad by gauge, forces in N by rod, and ln θ by zone."""

    opening: dict[str, float] = {}
    force: dict[str, float] = {}
    stiffness: dict[str, float] = {}


class BetaForecast(Document):
    """The lowest β of each year if the measured trends hold, and the limit states that move."""

    years: list[int]
    beta: list[float]
    crossing_year: int | None
    crossing: str | None
    limit_states: dict[str, list[float]]
    rates_per_year: Rates


class Outlook(BetaForecast):
    probabilistic: dict[str, ProbabilisticBetas]
    target: float


class SupposedBeta(Document):
    name: str
    now: float
    beta: float
    change: float
    bound: Bound | None
    anchored: bool


class DayBeta(Document):
    """The lowest β of a day."""

    beta: float
    bound: Bound | None = None
    low: float
    high: float
    governing: str
    method: Method = "ladder"
    target: float
    sections: dict[str, float]


class Assessment(Beta):
    """The lowest β over a building's limit states, by the method that its site file names."""

    baseline_beta: float
    governing: str
    method: str
    basis: str
    anchored: bool
    computed_beta: float
    as_of: Moment
    limit_states: list[LimitStateResult]
    unassessed: list[Unassessed] = []
    sections: list[SectionResult]  # by the ladder


METHOD_NAMES: dict[Method, str] = {"annual": "annual", "ladder": "partial-factor ladder"}


class ConditionAtAnchoring(Document):
    stiffness: tuple[float, float, float]
    supports: float
    spread: float
    ties_lost: list[float]


class Anchoring(Document):
    """The factor on the strengths at which the vault gave a commissioned β, and the state that it was in."""

    beta: float
    factor: float
    origin: ConditionAtAnchoring
    calibration: list[float]
