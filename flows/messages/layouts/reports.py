"""The REP messages. Each carries its report as base64 of zlib of JSON."""

import base64
import zlib
from typing import Any

import msgspec

from flows.documents.context import Limits
from flows.errors import Refused
from flows.messages.layouts.common import Block, Common, Layout


class P03(Block):
    compressedReport: str


class ReportBlock(Block):
    P03: P03


def _report(interface: str, event: str) -> Layout:
    return Layout(interface, interface, (f"[{event}]",), Common, ReportBlock, "008")


REP_002 = _report("REP-002", "DUOSSupplierAggData")
REP_002A = _report("REP-002A", "DUoSEmbeddedLDSOAggData")
REP_002B = _report("REP-002B", "DUoSLDSOAggData")
REP_003 = _report("REP-003", "BMUnitAllocatedDemandVolumesToMarketParticipants")
REP_006 = _report("REP-006", "UncorrectedConsumptionAndLossesByCCCID")
REP_008 = _report("REP-008", "LDSOLLFDefaultData")
REPORTS = (REP_002, REP_002A, REP_002B, REP_003, REP_006, REP_008)


def compress(report: object) -> ReportBlock:
    return ReportBlock(P03(base64.b64encode(zlib.compress(msgspec.json.encode(report), 1)).decode()))


def decompress(block: ReportBlock, limits: Limits) -> Any:
    unpacker = zlib.decompressobj(zlib.MAX_WBITS | 32)  # zlib or gzip
    try:
        text = unpacker.decompress(base64.b64decode(block.P03.compressedReport), limits.message_bytes)
        if not unpacker.unconsumed_tail:
            return msgspec.json.decode(text)
    except (ValueError, zlib.error, RecursionError) as error:
        raise Refused(f"P03.compressedReport is not base64 of zlib of JSON: {error}") from None
    raise limits.refusal("message_megabytes", "P03.compressedReport expands too far")
