"""Results of the analysis."""

from fastapi import APIRouter, Response

from monitor.web.routes.common import Running, plain, run_of

router = APIRouter(tags=["Results"])


@router.get("/anchors")
def anchors(service: Running, anchor: str | None = None) -> Response:
    """Every anchor's present results, or one anchor's, in the shape that `analyze --json` prints."""
    runs = service.runs.values() if anchor is None else [run_of(service, anchor)]
    behind = service.follower.behind
    results = {run.name: run.result() | {"recomputing": run.name in behind} for run in runs}
    return plain({"anchors": results})
