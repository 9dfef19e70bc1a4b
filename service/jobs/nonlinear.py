"""Climb the ladder again on the regions that ask for it, when the building or its twin has changed."""

from ingest.store.embedded import Store
from service.reliability.assessment import current_reliability
from service.reliability.study import open_study
from service.results.nonlinear import REGION_LADDERS
from service.site.schema import Site


def climb_if_due(site: Site, store: Store, scheduled: bool) -> int:
    regions = [region for region in site.regions if region.after_change]
    if not regions or ((site.sections or site.masonry_members) and not current_reliability(site, store)):
        return 0
    from service.nonlinear.assessing import assess_region
    from service.nonlinear.cases import case_of
    from service.nonlinear.climbing import key_of

    with open_study(site, store) as study:
        conditions = {one.name: key_of(case_of(site, one, study, site.reliability.softening)) for one in regions}
    last = {name: stored.condition for name, stored in REGION_LADDERS.all(store).items()}
    for region in (one for one in regions if last.get(one.name) != conditions[one.name]):
        assess_region(site, store, region, lambda *_: None, on_dask=False)
        return 1
    return 0
