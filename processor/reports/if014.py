"""IF-014: answering rejected periods, and warning of consumption on a de-energised MPAN (§2.2)."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from flows.amounts import format_kwh
from flows.columns import Array
from flows.messages.layouts.common import B046, B067, CommonWithResponse, MeteringPoint, Response
from flows.messages.layouts.if014 import DE_ENERGISED, IF_014, REJECTED
from flows.messages.layouts.if021 import B044, B045, B047, B900, B901, ConsumptionBlock
from flows.messages.records.consumption import Consumption
from flows.mpan import format_mpan
from flows.periods import format_timestamp
from flows.vocabulary import AMENDMENT_REASONS, CONNECTIONS, ESTIMATION_REASONS, FLAGS, GSP_GROUPS, QUANTITIES
from processor.outbound.message_files import Signature
from processor.settlement.validation import MEANINGS, Verdict, codes_of, rows_by_message

_WARNING = "Consumption was accepted for an MPAN that is de-energised"


class Answer(NamedTuple):
    message: int
    """The row of the message that it answers."""
    supplier: int
    """The term of the Supplier in the first period that it lists, or 0."""
    text: bytes


def answers(consumption: Consumption, verdict: Verdict, documents: Array, signature: Signature) -> Iterator[Answer]:
    """In order of message, so that the answers do not depend on how messages were batched."""
    for message, rows in rows_by_message(verdict, (verdict.faults != 0) | verdict.is_warned):
        faults = verdict.faults[rows]
        reasons: list[str | None] = [f"{c} - {MEANINGS[c]}" for c in codes_of(int(np.bitwise_or.reduce(faults)))]
        for event, response, listed in (
            (REJECTED, Response("R", reasons), rows[faults != 0]),
            (DE_ENERGISED, Response("W", [_WARNING]), rows[faults == 0]),
        ):
            if len(listed):
                names, headings = consumption.names, consumption.headings
                serial = f"{documents[message]}M{consumption.envelopes.position[message]}{response.responseCode}"
                note = f"In answer to {names.reference[message]}"
                common = CommonWithResponse(
                    S0=IF_014.header(event),
                    S1=signature.sender(IF_014, serial, note, names.correlation[message]),
                    M0=MeteringPoint(
                        format_mpan(headings.mpan[message]),
                        names.distributor[message],
                        GSP_GROUPS.texts[headings.gsp_group[message]],
                    ),
                    R0=response,
                )
                text = signature.encode(common, _echo(consumption, verdict, message, listed))
                yield Answer(message, int(verdict.supplier[listed[0]]), text)


def _echo(consumption: Consumption, verdict: Verdict, message: int, rows: Array) -> ConsumptionBlock:
    """The message as it was sent, with only some of its periods."""
    headings, blocks = consumption.headings, consumption.blocks
    columns: list[Any] = [column[rows].tolist() for column in (verdict.block, *consumption.periods.arrays())]
    days = [
        B901(
            B046(format_timestamp(int(blocks.date[block])), int(blocks.minutes[block])),
            [
                B047(
                    format_timestamp(end),
                    format_kwh(wh),
                    FLAGS.texts[flag],
                    ESTIMATION_REASONS.texts[estimation] or None,
                    AMENDMENT_REASONS.texts[amendment] or None,
                )
                for _, end, wh, flag, estimation, amendment in periods
            ],
        )
        for block, periods in groupby(zip(*columns, strict=True), key=lambda period: period[0])
    ]
    return ConsumptionBlock(
        B044(consumption.names.issuer[message]),
        B067(CONNECTIONS.texts[headings.connection[message]], format_timestamp(int(headings.connection_from[message]))),
        B900(B045(QUANTITIES.texts[headings.quantity[message]]), days),
    )
