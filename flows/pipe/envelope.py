"""The two envelopes of a pipe-delimited flow: the user format (ZHV) and the pool format (ZHD)."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime
from functools import reduce
from operator import xor
from struct import unpack

from flows.documents.context import Context
from flows.documents.text import Text
from flows.errors import EndsEarly, Refused, shown
from flows.periods import as_datetime

_STAMP = "%Y%m%d%H%M%S"
_UNSAFE = re.compile(r"[^ -{}~]")


def checksum(record: bytes) -> int:
    """The XOR of a record's big-endian 4-byte words, the last padded with zeros. Trailing spaces are no part of it."""
    record = record.rstrip()
    words = (len(record) + 3) // 4
    result: int = reduce(xor, unpack(f">{words}I", record.ljust(words * 4, b"\0")), 0)
    return result


def fields_of(record: bytes) -> list[str]:
    return [field.strip() for field in record.decode(errors="replace").strip().removesuffix("|").split("|")]


def parse_date(text: str) -> date:
    try:
        if re.fullmatch("(19|2[0-9])[0-9]{6}", text):
            return date.fromisoformat(text)
    except ValueError:
        pass
    raise Refused(f"{shown(text)} is not a date written as YYYYMMDD")


def is_pipe_flow(text: Text) -> bool:
    return text.head.startswith((b"ZHV|", b"ZHD|"))


class PipeFlow:
    """A flow being read. Its reader takes the `body`, adds each record to the totals, then calls `verify`."""

    def __init__(self, text: Text, context: Context) -> None:
        self._text = text
        self._limits = context.limits
        header, line_end, _ = text.head.partition(b"\n")
        if not line_end:
            raise EndsEarly("line 1: the file ends in its header: it is cut off")
        fields = fields_of(header)
        self._is_user_format = fields[0] == "ZHV"
        is_short = not self._is_user_format and len(fields) == 7
        try:
            flow, *parties, created = fields[1:7] if is_short else fields[2:8]
            if len(parties) < 2 or len(created) != 14:
                raise ValueError(created)
            self.created = int(datetime.strptime(created, _STAMP).replace(tzinfo=UTC).timestamp())
        except ValueError:
            raise Refused(f"line 1: {shown(header)} is not a header with its time as YYYYMMDDHHMMSS") from None
        self.name = flow[:5]
        self.sender = parties[1]
        self._file_id = fields[1]
        # Elexon's published files carry the checksum that they had with the short header.
        short = "|".join(["ZHD", flow, *parties, created]).encode()
        self._header_sums = {checksum(header), checksum(short)}
        self._trailer = b""
        self.records = 0
        self.groups = 0
        self.checksum = 0
        self.line = 1
        """The number of the last line taken."""

    def body(self, boundary: bytes = b"\n") -> Iterator[bytes]:
        """The text between header and trailer. Each piece starts with a line end, and all but the first with
        the boundary."""
        held = b""
        is_past_header = False
        for chunk in self._text.chunks():
            held += chunk
            if not is_past_header:
                _, _, after_header = held.lstrip().partition(b"\n")
                held = b"\n" + after_header
                is_past_header = True
            end = held.find(b"\nZPT")
            cut = held.rfind(boundary, 0, end if end >= 0 else len(held))
            if cut > 0:
                yield held[:cut]
                held = held[cut:]
            if len(held) > self._limits.message_bytes:
                raise self._limits.refusal(
                    "message_megabytes", f"line {self.line + 1}: a group of records is too large"
                )
        body, mark, rest = held.partition(b"\nZPT")
        if not mark:
            last = self.line + held.rstrip().count(b"\n")
            raise EndsEarly(f"line {last}: the file ends with no ZPT trailer: it is cut off")
        if body:
            yield body
        self._trailer = b"ZPT" + rest

    def each_record(self) -> Iterator[list[str]]:
        """The fields of each record of the body, which is added to the totals. Its reader counts only the groups."""
        for piece in self.body():
            for line in piece.split(b"\n")[1:]:
                self.line += 1
                if line.strip():
                    self.records += 1
                    self.checksum ^= checksum(line)
                    yield fields_of(line)

    def verify(self) -> None:
        """Check the trailer against the totals."""
        trailer, line_end, after = self._trailer.partition(b"\n")
        place = f"line {self.line + 1}"
        if after.strip():
            raise Refused(f"{place}: the ZPT trailer is not the last record")
        try:
            if self._is_user_format:
                self._verify_user_trailer(trailer)
            else:
                self._verify_pool_trailer(trailer, is_whole=bool(line_end))
        except Refused as error:
            # A trailer that is wrong and has no line end may be one that is still arriving.
            refusal = Refused if line_end else EndsEarly
            raise refusal(f"{place}: {error}") from None

    def _verify_user_trailer(self, trailer: bytes) -> None:
        _, file_id, records, stated_sum, groups, *_ = _trailer_fields(trailer, least=6)
        if file_id != self._file_id:
            raise Refused(f"the trailer's file id {shown(file_id)} is not the header's")
        _verify_count("records", records, self.records)
        _verify_count("top-level groups", groups, self.groups)
        self._verify_checksum(stated_sum)

    def _verify_pool_trailer(self, trailer: bytes, *, is_whole: bool) -> None:
        has_blank_checksum = is_whole and trailer.endswith(b"|")
        _, records, *rest = _trailer_fields(trailer, least=2 if has_blank_checksum else 3)
        _verify_count("records", records, self.records + 2)  # It counts the header and itself.
        self._verify_checksum(rest[0] if rest else "")

    def _verify_checksum(self, stated: str) -> None:
        """A sender need not give one."""
        sums = {str(header ^ self.checksum).lstrip("0") for header in self._header_sums}
        if stated and stated.lstrip("0") not in sums:
            raise Refused(f"the checksum {shown(stated)} is not that of the records: the file has changed")


def _trailer_fields(trailer: bytes, least: int) -> list[str]:
    fields = fields_of(trailer)
    if len(fields) < least:
        raise Refused(f"the trailer {shown(trailer)} is incomplete")
    return fields


def _verify_count(what: str, stated: str, found: int) -> None:
    if not stated or stated.lstrip("0") != str(found).lstrip("0"):
        raise Refused(f"the trailer counts {shown(stated)} {what}, but the file has {found}")


def record(*fields: object) -> str:
    """A user-format record. A character that could end a field or a line is written as a question mark."""
    return "".join(_UNSAFE.sub("?", str(field)) + "|" for field in fields)


def user_flow(
    flow: str,
    file_id: str,
    parties: tuple[str, str, str, str],
    created: int,
    records: list[str],
    groups: int,
    test_flag: str,
) -> bytes:
    """A whole flow in the user format. The parties are the sender's role and id, then the recipient's."""
    stamp = as_datetime(created).strftime(_STAMP)
    header = record("ZHV", file_id, flow, *parties, stamp, "", "", "", test_flag)
    trailer = record("ZPT", file_id, len(records), "", groups, stamp)
    return "\n".join([header, *records, trailer, ""]).encode()


def pool_flow(
    flow: str, sender: tuple[str, str], recipient: tuple[str, str], created: int, records: Iterable[str]
) -> bytes:
    """A whole flow in the pool format, with the short header. Each party is a role and an id."""
    header = "|".join(["ZHD", flow, *sender, *recipient, as_datetime(created).strftime(_STAMP)])
    lines = [line.encode() for line in (header, *records)]
    trailer = f"ZPT|{len(lines) + 1}|{reduce(xor, map(checksum, lines))}\n"
    return b"\n".join([*lines, trailer.encode()])
