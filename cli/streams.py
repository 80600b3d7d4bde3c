"""`motorloop streams`: what is on the LSL network."""

import json
import logging
from typing import Annotated

from typer import Option, echo

from .options import AsJson, Local

log = logging.getLogger(__name__)

_FIELDS = ("name", "type", "channels", "rate", "format", "host", "source_id")


def streams(
    as_json: AsJson = False,
    seconds: Annotated[float, Option(min=0.1, max=600, help="How long to look.")] = 1.5,
    local: Local = False,
) -> None:
    """List the LSL streams that can be seen."""
    import time

    from ..stream.lsl import Watcher, confine

    if local:
        confine()
    watcher = Watcher()
    try:
        time.sleep(seconds)
        found = [{field: getattr(one, field) for field in _FIELDS} for one in watcher.streams()]
    finally:
        watcher.close()
    if as_json:
        echo(json.dumps(found))
    elif found:
        _print_table([_FIELDS, *(tuple(map(_cell, stream.values())) for stream in found)])
    else:
        log.info(
            "No LSL streams were found. Start the amplifier's app or `motorloop replay`. If one "
            "runs on another machine, check the firewall and VPN, or add it to KnownPeers in "
            "lsl_api.cfg."
        )


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:g}" if value else "irregular"
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def _print_table(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        echo("  ".join(map(str.ljust, row, widths)).rstrip())
