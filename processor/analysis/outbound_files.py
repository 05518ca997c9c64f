"""Any outbound file, made readable."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import msgspec

from flows.documents.context import Context
from flows.documents.text import Text
from flows.messages.codecs.forms import each_message, form_of, holds_messages
from flows.messages.layouts.reports import ReportBlock, decompress
from flows.mpan import format_mpan
from flows.pipe import d0387
from flows.pipe.envelope import PipeFlow, is_pipe_flow
from flows.tabular.sheet import delimited_rows, delimiters

_ADJUSTMENT = ["ccc", "losses_ccc", "secondary_mwh", "absvd_mwh", "secondary_losses_mwh", "absvd_losses_mwh"]


@dataclass
class Decoded:
    items: Iterator[dict[str, Any]]
    is_table: bool
    """If not, its items are messages."""


def decode(text: Text, context: Context) -> Decoded:
    if holds_messages(text):
        return Decoded(_messages(text, context), is_table=False)
    return Decoded(_adjustments(text, context) if is_pipe_flow(text) else _rows(text), is_table=True)


def _messages(text: Text, context: Context) -> Iterator[dict[str, Any]]:
    for _, _, message in each_message(form_of(text, context)):
        block = message.payload.CustomBlock
        if isinstance(block, ReportBlock):
            message.payload.CustomBlock = decompress(block, context.limits)
        yield msgspec.to_builtins(message.payload)


def _adjustments(text: Text, context: Context) -> Iterator[dict[str, Any]]:
    for each in d0387.read(PipeFlow(text, context))[1]:
        for period, adjustment in enumerate(each.periods, 1):
            values = [*adjustment[:2], *map(d0387.as_mwh, adjustment[2:])]
            place = {"bm_unit": each.bm_unit, "mpan": format_mpan(each.mpan), "tariff": each.tariff, "period": period}
            yield place | dict(zip(_ADJUSTMENT, values, strict=True))


def _rows(text: Text) -> Iterator[dict[str, Any]]:
    rows = delimited_rows(text, delimiters(text)[0])
    header = next(rows, None)
    if header is None:
        return
    for row in rows:
        yield dict(zip(header.cells, row.cells, strict=False))
