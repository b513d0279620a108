"""Keeps this gateway on the map that was last uploaded, through whichever gateway."""

import asyncio

from tracker_gateway.context import Context
from tracker_gateway.fleet.transfer.maps import follow_uploaded_map
from tracker_gateway.progress import Progress

_PAUSE_S = 5
_LONGEST_FETCH_S = 600


async def keep_map(context: Context, progress: Progress) -> None:
    while True:
        progress.expect(_LONGEST_FETCH_S)
        await asyncio.to_thread(follow_uploaded_map, context.engine, context.settings)
        await progress.rest(_PAUSE_S)
