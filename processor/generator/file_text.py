"""Message text from templates, and files of messages."""

import csv
from collections.abc import Iterable, Iterator
from itertools import count, islice
from pathlib import Path

import msgspec

from flows.messages.layouts.common import Block, Common, Message, MeteringPoint, Payload, Sender
from flows.mpan import format_mpan
from flows.periods import as_datetime, format_timestamp
from processor.generator.participants import Network, Participant
from processor.generator.population import Places
from processor.generator.recipe import Recipe

Rows = Iterator[tuple[object, ...]]

BATCH = 2048  # MPANs worked on at once
_BUFFER = 1 << 18

# Gaps that an encoded message keeps, to be filled with the % operator.
NUMBER_GAP = "%d"
TEXT_GAP = "%s"


class Plain(csv.excel):
    lineterminator = "\n"


def batches(places: Places) -> Iterator[Places]:
    return (places[start : start + BATCH] for start in range(0, len(places), BATCH))


def sender(recipe: Recipe, interface: str, participant: Participant, sent: int, serial: str) -> Sender:
    origin = f"{participant.dip_id}-{participant.dip_role}"
    return Sender(
        environmentTag="PRD" if recipe.live else "DEV",
        subText=None,
        senderUniqueReference=f"S-{interface}-{origin}-{as_datetime(sent):%Y%m%d}-{serial}",
        senderTimestamp=format_timestamp(sent),
        senderDIPID=participant.dip_id,
        senderRoleID=participant.dip_role,
        senderCorrelationID=None,
        DIPConnectionProviderID=None,
    )


def metering_point(network: Network, mpan: int | None = None) -> MeteringPoint:
    """With no MPAN, a gap is left for it."""
    core = NUMBER_GAP if mpan is None else format_mpan(mpan)
    return MeteringPoint(core, network.distributor.dip_id, network.gsp_group)


def encode(common: Common, custom: Block) -> bytes:
    return msgspec.json.encode(Message(Payload(common, custom)))


def write_messages(folder: Path, stem: str, messages: Iterable[bytes], per_file: int) -> Iterator[Path]:
    """Numbered JSON arrays, with a message a line."""
    waiting = iter(messages)
    for number, first in zip(count(1), waiting):
        path = folder / f"{stem}-{number:06d}.json"
        with path.open("wb", buffering=_BUFFER) as file:
            file.write(b"[\n" + first)
            for message in islice(waiting, per_file - 1):
                file.write(b",\n")
                file.write(message)
            file.write(b"\n]\n")
        yield path


def write_csv(path: Path, rows: Iterable[Iterable[object]], style: type[csv.Dialect] = Plain) -> Path:
    with path.open("w", encoding="ascii", newline="") as file:
        csv.writer(file, style).writerows(rows)
    return path
