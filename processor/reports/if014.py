"""IF-014: answering rejected periods, and warning of consumption on a de-energised MPAN (§2.2)."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from flows.amounts import format_kwh
from flows.columns import RowIndex
from flows.messages.layouts.common import B046, B067, CommonWithResponse, MeteringPoint, Response
from flows.messages.layouts.if014 import DE_ENERGISED, IF_014, REJECTED
from flows.messages.layouts.if021 import B044, B045, B047, B900, B901, ConsumptionBlock
from flows.messages.records.consumption import Consumption
from flows.messages.records.facts import NO_DIP_ID, PARTY_LENGTH, Party
from flows.mpan import format_mpan
from flows.periods import format_timestamp
from flows.revision import Revision
from flows.vocabulary import AMENDMENT_REASONS, CONNECTIONS, ESTIMATION_REASONS, FLAGS, GSP_GROUPS, QUANTITIES
from processor.outbound.message_files import Signature
from processor.settlement.validation import MEANINGS, Verdict, codes_of, rows_by_message
from processor.store.blocks import DocumentIds

_WARNING = "Consumption was accepted for an MPAN that is de-energised"
_FIRST_MEANINGS = MEANINGS | {"ECS1005": "The period end is not one of the UTC day's, at this duration"}
"""As the first revision published them."""


class Answer(NamedTuple):
    message: int
    """The row of the message that it answers."""
    recipient: str
    text: bytes


def answers(
    consumption: Consumption,
    verdict: Verdict,
    documents: DocumentIds,
    signature: Signature,
    terms: Sequence[str],
    revision: Revision,
) -> Iterator[Answer]:
    """In order of message, so that the answers do not depend on how messages were batched.

    A message can have two for each recipient: one for its rejected periods, and one for those accepted with a warning.
    The sender is told of them all, by MPID if registration gives one. A Supplier is told only of its own.
    """
    meanings = _FIRST_MEANINGS if revision == Revision.FIRST else MEANINGS
    names = consumption.names
    parties = (Party.of(text) for text in terms if len(text) == PARTY_LENGTH)
    mpids = {party.dip_id: party.mpid for party in parties if party.dip_id != NO_DIP_ID}

    def text(message: int, rows: RowIndex, suffix: str = "") -> bytes:
        codes = codes_of(int(np.bitwise_or.reduce(verdict.faults[rows])))
        reasons: list[str | None] = [f"{code} - {meanings[code]}" for code in codes]
        response = Response("R", reasons) if codes else Response("W", [_WARNING])
        serial = f"{documents[message]}M{consumption.envelopes.position[message]}{response.responseCode}{suffix}"
        note = f"In answer to {names.reference[message]}"
        common = CommonWithResponse(
            S0=IF_014.header(REJECTED if codes else DE_ENERGISED),
            S1=signature.sender(IF_014, serial, note, names.correlation[message]),
            M0=_metering_point(consumption, message),
            R0=response,
        )
        return signature.encode(common, _echo(consumption, verdict, message, rows))

    def answer(message: int, rows: RowIndex) -> Iterator[Answer]:
        sender = mpids.get(names.sender[message], names.sender[message])
        whole = text(message, rows)
        if sender:
            yield Answer(message, sender, whole)
        suppliers = verdict.supplier[rows]
        if revision == Revision.FIRST:  # It sent every period to the Supplier of the first.
            suppliers = np.full_like(suppliers, suppliers[0])
        terms_of: dict[str, list[int]] = {}
        for term in dict.fromkeys(suppliers.tolist()):
            terms_of.setdefault(Party.of(terms[term]).mpid, []).append(term)
        for number, (supplier, own_terms) in enumerate(terms_of.items(), 1):
            if supplier and supplier != sender:
                # A share is other content than the whole, so it has a reference of its own.
                is_whole = len(terms_of) == 1
                share = whole if is_whole else text(message, rows[np.isin(suppliers, own_terms)], str(number))
                yield Answer(message, supplier, share)

    for message, rows in rows_by_message(verdict, (verdict.faults != 0) | verdict.is_warned):
        is_rejected = verdict.faults[rows] != 0
        for listed in (rows[is_rejected], rows[~is_rejected]):
            if len(listed):
                yield from answer(message, listed)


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
