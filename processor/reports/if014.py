"""IF-014: answering rejected periods, and warning of consumption on a de-energised MPAN (§2.2)."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from flows.amounts import format_kwh
from flows.columns import RowIndex
from flows.messages.layouts.common import B046, B067, CommonWithResponse, MeteringPoint, Response
from flows.messages.layouts.if014 import DE_ENERGISED, IF_014, REJECTED
from flows.messages.layouts.if021 import B044, B045, B047, B900, B901, ConsumptionBlock
from flows.messages.records.consumption import Consumption
from flows.mpan import format_mpan
from flows.periods import format_timestamp
from flows.vocabulary import AMENDMENT_REASONS, CONNECTIONS, ESTIMATION_REASONS, FLAGS, GSP_GROUPS, QUANTITIES
from processor.outbound.message_files import Signature
from processor.settlement.validation import MEANINGS, Verdict, codes_of, rows_by_message
from processor.store.blocks import DocumentIds

_WARNING = "Consumption was accepted for an MPAN that is de-energised"


class Answer(NamedTuple):
    message: int
    """The row of the message that it answers."""
    supplier: int
    """The term of the Supplier in the first period that it lists, or 0."""
    text: bytes


def answers(
    consumption: Consumption, verdict: Verdict, documents: DocumentIds, signature: Signature
) -> Iterator[Answer]:
    """In order of message, so that the answers do not depend on how messages were batched.

    A message can have two: one for its rejected periods, and one for those accepted with a warning.
    """

    def answer(message: int, rows: RowIndex, event: str, response: Response) -> Answer:
        names = consumption.names
        serial = f"{documents[message]}M{consumption.envelopes.position[message]}{response.responseCode}"
        note = f"In answer to {names.reference[message]}"
        common = CommonWithResponse(
            S0=IF_014.header(event),
            S1=signature.sender(IF_014, serial, note, names.correlation[message]),
            M0=_metering_point(consumption, message),
            R0=response,
        )
        text = signature.encode(common, _echo(consumption, verdict, message, rows))
        return Answer(message, int(verdict.supplier[rows[0]]), text)

    for message, rows in rows_by_message(verdict, (verdict.faults != 0) | verdict.is_warned):
        faults = verdict.faults[rows]
        rejected = rows[faults != 0]
        warned = rows[faults == 0]
        if len(rejected):
            codes = codes_of(int(np.bitwise_or.reduce(faults)))
            yield answer(message, rejected, REJECTED, Response("R", [f"{code} - {MEANINGS[code]}" for code in codes]))
        if len(warned):
            yield answer(message, warned, DE_ENERGISED, Response("W", [_WARNING]))


def _metering_point(consumption: Consumption, message: int) -> MeteringPoint:
    return MeteringPoint(
        format_mpan(consumption.headings.mpan[message]),
        consumption.names.distributor[message],
        GSP_GROUPS.texts[consumption.headings.gsp_group[message]],
    )


def _echo(consumption: Consumption, verdict: Verdict, message: int, rows: RowIndex) -> ConsumptionBlock:
    """The message as it was sent, with only some of its periods."""
    headings = consumption.headings
    blocks = consumption.blocks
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
