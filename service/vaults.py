"""A site's vault as it stands now: calibrated, anchored if the site file says so, and moved by monitoring."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ingest import times
from ingest.errors import InputError
from ingest.store.embedded import Store
from service import records
from service.cache import load_arrays, save_arrays
from service.site import section_inputs as inputs
from service.site.schema import Site
from service.site.structure import Section
from twin.errors import ModelError
from twin.reliability.living import Condition, Ladders, anchor_factor, telling_draws
from twin.sections.equilibrium import NotConverged
from twin.sections.vault import Tie, Vault

_MOST_REMEMBERED = 5000
_log = logging.getLogger(__name__)


@contextmanager
def remembering(site: Site) -> Iterator[Ladders]:
    """Ladders that have been climbed once, even by a run that was cut short, are not climbed again."""
    stored = load_arrays(site, "ladders", "") or {"keys": np.zeros(0), "betas": np.zeros(0)}
    memory = {
        str(key): row[np.isfinite(row)].tolist() for key, row in zip(stored["keys"], stored["betas"], strict=True)
    }
    try:
        yield Ladders(site.reliability.basis, memory)
    finally:
        if len(memory) > len(stored["keys"]):
            keys = list(memory)[-_MOST_REMEMBERED:]
            betas = np.array([[*memory[key], np.nan][:2] for key in keys])
            save_arrays(site, "ladders", "", keys=np.array(keys), betas=betas)


@contextmanager
def about(site: Site, section: Section) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise InputError(f"{site.file}: section {section.name!r}: {error}") from error
    except NotConverged as error:
        raise NotConverged(
            f"section {section.name!r}: the solver did not converge, so nothing is known: {error}"
        ) from error


class LivingVault:
    """`origin` is the condition from which β is said to have moved; `now` is the median condition."""

    def __init__(self, site: Site, store: Store, section: Section, ladders: Ladders) -> None:
        update = records.usable_update(site, store)
        if update is None:
            raise InputError(
                f"{site.file}: the vaults need a usable update of the twin; see what `telltale update` says"
            )
        self.section, self.ladders = section, ladders
        self._site, self._store = site, store
        self._given = inputs.build_vault(site, section)
        draws = inputs.calibrated_changes(section, update)
        self._median = np.median(draws, axis=0)
        self.scatter = draws - self._median
        self.computed = Condition().changed(self._median, 0).of(self._given)
        self.sound = Condition(ties=inputs.build_ties(site, section, {}))
        self.origin = self.sound
        self.anchor: dict[str, Any] | None = None
        self._reference, self._factor = self.computed, 1.0
        if section.anchor_beta:
            last = next((a for a in anchor_history(store)[::-1] if a["section"] == section.name), None)
            if last is None or last["inputs"] != self._anchor_inputs:
                origin = self._origin_of(last) if last else self.sound
                last = self._solve_anchor(origin, "the site file", "its β or its section is new")
            self._adopt(last)

        def tracked(changes: np.ndarray) -> float:
            return self.beta(self.sound.changed(changes, site.reliability.strength_power))

        self.changes = telling_draws(tracked, inputs.tracked_changes(section, store), -0.1)
        self.gauged = inputs.gauged_condition(site, store, section)
        self.now = self.gauged.changed(self.changes[1], site.reliability.strength_power)

    def vault(self, condition: Condition) -> Vault:
        return condition.of(self._reference, self._factor)

    def beta(self, condition: Condition) -> float:
        return self.ladders.hinge(self.vault(condition)).beta

    def anchor_again(self, by: str, reason: str) -> None:
        """So that the present condition gives the site file's β."""
        self._adopt(self._solve_anchor(self.now, by, reason))

    @property
    def _anchor_inputs(self) -> str:
        return records.fingerprint(self.ladders.key(self.sound.of(self._given)), self.section.anchor_beta)

    def _solve_anchor(self, origin: Condition, by: str, reason: str) -> dict[str, Any]:
        assert self.section.anchor_beta
        _log.info("anchoring %s to β = %g", self.section.name, self.section.anchor_beta)
        factor = anchor_factor(lambda f: self.ladders.hinge(origin.of(self.computed, f)).beta, self.section.anchor_beta)
        data = {
            "section": self.section.name,
            "beta": self.section.anchor_beta,
            "factor": factor,
            "by": by,
            "reason": reason,
            "origin": asdict(origin)
            | {"ties": None if origin.ties == self.sound.ties else list(map(asdict, origin.ties))},
            "calibration": self._median.tolist(),
            "inputs": self._anchor_inputs,
            "provenance": records.provenance(self._site),
        }
        with self._store.transaction():
            last = self._store.results.latest(records.ANCHOR)
            self._store.results.put(records.ANCHOR, max(times.now(), last.time_us + 1 if last else 0), data)
            return anchor_history(self._store)[-1]

    def _adopt(self, anchor: dict[str, Any]) -> None:
        """The stiffnesses stay those of the anchoring, so that only monitoring moves β."""
        self.anchor, self.origin, self._factor = anchor, self._origin_of(anchor), anchor["factor"]
        self._reference = Condition().changed(np.array(anchor["calibration"]), 0).of(self._given)

    def _origin_of(self, anchor: dict[str, Any]) -> Condition:
        stored = anchor["origin"]
        origin = Condition(tuple(stored["stiffness"]), tuple(stored["strength"]), stored["supports"], stored["spread"])
        return replace(
            origin, ties=self.sound.ties if stored["ties"] is None else tuple(Tie(**t) for t in stored["ties"])
        )


def anchor_history(store: Store) -> list[dict[str, Any]]:
    return [{"time": times.iso(anchor.time_us), **anchor.data} for anchor in store.results.between(records.ANCHOR)]
