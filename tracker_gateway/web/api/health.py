"""For load balancers and Prometheus. None of these waits for the database or for a thread."""

from typing import Any, Literal

from fastapi.responses import PlainTextResponse

from tracker_gateway import metrics
from tracker_gateway.web.backend import Gateway
from tracker_gateway.web.guard import OPEN, new_router

router = new_router("health")

_PLAIN: dict[str, Any] = OPEN | {"response_class": PlainTextResponse, "responses": {}}
_MAY_FAIL: dict[str, Any] = _PLAIN | {
    "responses": {
        "4XX": {"description": "The request is refused."},
        "503": {"description": "The reason why not."},
    }
}


@router.get("/healthz", **_PLAIN)
async def check_alive() -> str:
    return "ok\n"


@router.get("/readyz", **_MAY_FAIL)
async def check_ready(gateway: Gateway, only: Literal["ingest"] | None = None) -> PlainTextResponse:
    """200 while the gateway is listening and able to store, and none of its services is stuck.

    A load balancer should ask `only=ingest`: a stuck service is no reason to turn trackers away.
    """
    reasons = [reason] if (reason := gateway.context.readiness()) else []
    if only is None:
        stuck = gateway.context.stuck_services()
        reasons += [f"the service {name} is stuck: {note}" for name, note in stuck.items()]
    return PlainTextResponse("\n".join(reasons or ["ok"]) + "\n", 503 if reasons else 200)


@router.get("/metrics", **_PLAIN)
async def read_metrics() -> PlainTextResponse:
    return PlainTextResponse(metrics.render(), media_type="text/plain; version=0.0.4")
