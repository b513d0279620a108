from pathlib import Path
from typing import Annotated

import typer


def demo(
    serve: Annotated[bool, typer.Option(help="Keep serving the console after the plan.")] = True,
    port: Annotated[
        int | None, typer.Option(help="Trackers' port.  [default: 5000, or any that is free]")
    ] = None,
    http_port: Annotated[
        int | None, typer.Option(help="The console's port.  [default: 8082, or any that is free]")
    ] = None,
    roads: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Your own town, as an OpenStreetMap extract."),
    ] = None,
    tile_url: Annotated[
        str | None, typer.Option(help="Map tiles, like https://HOST/{z}/{x}/{y}.png.")
    ] = None,
    tile_attribution: Annotated[
        str | None, typer.Option(help="The credit that the tile server asks for.")
    ] = None,
) -> None:
    """Drive simulated ambulances through a throwaway gateway to a plan."""
    from tracker_gateway.demo.story import run_demo

    given = {"port": port, "http_port": http_port}
    options = given | {"tile_url": tile_url, "tile_attribution": tile_attribution}
    settings = {name: str(value) for name, value in options.items() if value is not None}
    run_demo(serve, settings, roads)
