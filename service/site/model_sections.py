"""The dimensions that a vault of the model gives to a section, so that they are typed once."""

from collections.abc import Callable, Iterator

import numpy as np

from service.site.model import SHAPE_KEYS, Model
from service.site.shapes import Vault
from service.site.solids import solids_of
from service.site.structure import Section
from twin.fem.solids import EMPTY

_STATIONS = 21  # along the vault
_STEP_M, _FARTHEST_M = 0.005, 60.0
_TOLERATED = 0.02  # of a dimension


def dimensions_of(model: Model, vault: Vault) -> dict[str, str | float]:
    """The keys of a section through this vault. Its walls are measured where they are thickest, as at a pier."""
    (start, end), (near, far), (springing, crown) = (
        *((vault.x, vault.y) if vault.axis == "x" else (vault.y, vault.x)),
        vault.z,
    )
    found: dict[str, str | float] = {
        "vault_zone": vault.zone,
        "span_m": round(far - near, 6),
        "rise_m": round(crown - springing, 6),
        "thickness_m": vault.thickness_m,
        "length_m": round(end - start, 6),
    }
    found |= {"profile": vault.profile} if vault.profile != "circular" else {}
    # A misspelt zone is reported with the other references, and must not hide behind a missing dimension.
    misspelt = {solid.zone for key in SHAPE_KEYS for solid in getattr(model, key)} - {zone.name for zone in model.zones}
    named = [*model.zones, *(model.zones[0].model_copy(update={"name": name}) for name in misspelt)]
    geometry = solids_of(model.model_copy(update={"zones": named}))
    stations = start + (end - start) * (np.arange(_STATIONS)[:, None] + 0.5) / _STATIONS

    def zones(across: np.ndarray | float, up: np.ndarray | float) -> np.ndarray:
        along, across, up = np.broadcast_arrays(stations, across, up)
        return geometry.zone_at(np.stack([along, across, up] if vault.axis == "x" else [across, along, up], axis=-1))

    def masonry(across: float, up: float, outwards: int, upwards: int) -> float:
        return _reach(lambda away: zones(across + outwards * away, up + upwards * away) != EMPTY)

    alongside = (b for b in model.blocks if min(getattr(b, vault.axis)[1], end) > max(getattr(b, vault.axis)[0], start))
    under, lowest = springing - _STEP_M, min((block.z[0] for block in alongside), default=springing)
    if not (thickness := min(masonry(near, under, -1, 0), masonry(far, under, 1, 0))):
        return found
    room = _reach(lambda down: (zones((near + far) / 2, springing - down) == EMPTY) & (springing - down > lowest))
    heels = near - vault.thickness_m + _STEP_M, far + vault.thickness_m - _STEP_M
    backing, beside = min(masonry(heel, springing, 0, 1) for heel in heels), zones(near - _STEP_M / 2, under)
    names, counts = np.unique(beside[beside != EMPTY], return_counts=True)
    return found | {
        "wall_zone": named[names[counts.argmax()]].name,
        "wall_thickness_m": thickness,
        "wall_height_m": room,
        "backing_height_m": min(backing, round(crown - springing, 6)),
    }


def _reach(holds: Callable[[np.ndarray], np.ndarray]) -> float:
    """How far something holds without a break, at the upper quartile of the stations. It is sought coarsely first."""
    fine, coarse = np.arange(0.5, 20) * _STEP_M, np.arange(0, _FARTHEST_M, 20 * _STEP_M)
    last = coarse[(np.cumprod(holds(coarse + fine[0]), axis=1).sum(axis=1) - 1).clip(0), None]
    reached = last[:, 0] + np.cumprod(holds(last + fine), axis=1).sum(axis=1) * _STEP_M
    return round(float(np.quantile(reached, 0.75, method="lower")), 3)


def disagreements(model: Model, section: Section) -> Iterator[str]:
    """Where a section differs from its vault in the model: the one that it names, or else the likest in its zone."""
    if not (
        vaults := [
            v for v in model.vaults if (v.name == section.vault if section.vault else v.zone == section.vault_zone)
        ]
    ):
        return

    def misfits(found: dict[str, str | float]) -> dict[str, float]:
        keys = "span_m", "rise_m", "thickness_m", "wall_thickness_m", "wall_height_m"
        return {key: abs(float(found[key]) / getattr(section, key) - 1) for key in keys if key in found}

    found = min((dimensions_of(model, vault) for vault in vaults), key=lambda own: sum(misfits(own).values()))
    for key in (key for key, misfit in misfits(found).items() if misfit > _TOLERATED):
        yield f"section {section.name!r} has {key} = {getattr(section, key):g}, where the model has {found[key]:g}"
    if section.backing_height_m > (backing := float(found.get("backing_height_m", np.inf))) * (1 + _TOLERATED):
        yield f"section {section.name!r} has more backing than the model, whose backing_height_m is {backing:g}"
    if section.profile != (profile := found.get("profile", "circular")):
        yield f"section {section.name!r} is {section.profile}, where the model's vault is {profile}"
