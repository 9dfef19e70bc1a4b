"""The ladder on a tied barrel of 60,000 unknowns, and on the two regions of the St Peter's template as it is given."""

import time

from service.site.drafting import draft_site
from tests.service.test_nonlinear import BARREL, ROD
from tests.support.product import answer, make_site

PUBLISHED = {"atrium": (4.26, 4.52), "hall-of-blessings": (4.75, 4.98), "nave": (4.26, 4.98)}


def run(folder):
    fine = BARREL.replace("x = [19, 21]", "x = [17.8, 22.2]").replace("[2, 0.25, 0.25]", "[0.4, 0.125, 0.125]")
    began, site = time.perf_counter(), make_site(folder, fine + ROD)
    (region,) = answer("assess", site, "--twin", timeout=7200)["regions"]
    minutes, rungs = (time.perf_counter() - began) / 60, len(region["models"][0]["betas"])
    yield (
        f"barrel: {region['unknowns']:,} unknowns, {rungs} rungs to β {region['beta']}, beside its section's "
        f"{region['vaults'][0]['section_beta']}, in {minutes:.1f} minutes (target 10 for 60,000)",
        minutes < 10 and region["unknowns"] >= 60_000 and region["beta"] is not None,
    )
    folder = folder / "st-peters"
    draft_site(folder, "st-peters")
    text = (folder / "site.toml").read_text()
    (folder / "site.toml").write_text(text.replace("measured_modes =", "# measured_modes ="))  # the published moduli
    for name in ("nave-bay", "facade-bay"):
        began = time.perf_counter()
        (region,) = answer("assess", folder, "--region", name, timeout=7200)["regions"]
        minutes = (time.perf_counter() - began) / 60
        yield f"{name}: {region['unknowns']:,} unknowns in {minutes:.1f} minutes (target 10 for 60,000)", minutes < 10
        for number, vault in enumerate(region["vaults"]):
            models = ", ".join(
                f"{v['beta']} at {v['deflection_mm']} mm" for v in (m["vaults"][number] for m in region["models"])
            )
            said = f"{vault['beta']} ({models}); its section {vault['section_beta']}"
            yield f"{vault['section']}: {said}; published {PUBLISHED[vault['section']]}", None
        yield from ((note, None) for note in region["notes"])
