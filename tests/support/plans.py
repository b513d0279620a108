"""Stored plans that no solver had to make."""

from datetime import UTC, datetime, timedelta

from tracker_gateway.store.planning.plans import insert_plan
from tracker_gateway.store.planning.records import Proposal, Site


def insert_posts(connection, sites, actor="ana"):
    sites = [Site(**{"id": site.get("place", ""), **site}) for site in sites]
    end = datetime.now(UTC)
    proposal = Proposal(
        model="median",
        solver="given",
        metric="straight",
        unit="m",
        vehicles=sum(site.vehicles for site in sites),
        start=end - timedelta(days=30),
        end=end,
        demand=None,
        sites=sites,
        description=[],
    )
    return insert_plan(connection, actor, proposal)
