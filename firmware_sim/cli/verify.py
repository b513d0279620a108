import dataclasses
from pathlib import Path
from typing import Annotated

import typer

from relocator.base.commands import JsonFlag, note, parsed, print_json
from relocator.base.errors import InputError, UserError
from relocator.base.units import parse_length


def verify(
    ledger: Annotated[Path, typer.Argument(metavar="LEDGER", help="What --ledger wrote.")],
    export: Annotated[
        Path,
        typer.Argument(metavar="EXPORT", help="The CSV of `export positions`; - reads the input."),
    ],
    *,
    every_fix: Annotated[
        bool, typer.Option("--every-fix", help="Require the unacknowledged fixes too.")
    ] = False,
    tolerance: Annotated[
        float, parsed(parse_length, "LENGTH", "How far a stored fix may be from its place.")
    ] = 1,
    as_json: JsonFlag = False,
) -> None:
    """Check that each acknowledged fix of a ledger is stored exactly once, at its place."""
    from firmware_sim import ledger as ledgers

    if str(ledger) == str(export) == "-":
        raise InputError("only one of the two files can be standard input")
    verdict = ledgers.verify(ledger, export, tolerance_m=tolerance, every_fix=every_fix)
    faults = (
        f"{verdict.missing:,} missing, {verdict.doubled:,} stored more than once, "
        f"{verdict.misplaced:,} at another place"
    )
    if as_json:
        print_json({"holds": verdict.holds, **dataclasses.asdict(verdict)})
    else:
        print(f"{verdict.fixes:,} fixes, {verdict.acknowledged:,} acknowledged: {faults}.")
        if unacknowledged := verdict.fixes - verdict.acknowledged:
            absent = verdict.unacknowledged_missing
            print(f"Of the {unacknowledged:,} not acknowledged, {absent:,} are not stored.")
        for example in verdict.examples:
            note(example)
    if not verdict.holds:
        raise UserError(f"the export does not match the ledger: {faults}")
