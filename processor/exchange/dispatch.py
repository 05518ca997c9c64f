"""How far delivery to each recipient has got. It is kept apart from the database, so it never waits for the writer."""

from pathlib import Path

import msgspec

from processor.errors import Failure
from processor.exchange.durable import make_folder, sync
from processor.exchange.names import recipient_folder

FOLDER = "delivery"
_VERSION = 1


class Dispatch(msgspec.Struct):
    through: int
    """The id of the last file delivered."""
    uploaded: int = 0
    """The id of a file that is whole on the server, and may or may not have been renamed."""
    failures: int = 0
    not_before: float = 0
    reason: str = ""
    version: int = _VERSION


def _path(data: Path, recipient: str) -> Path:
    return data / FOLDER / f"{recipient_folder(recipient)}.json"


def load(data: Path, recipient: str) -> Dispatch | None:
    path = _path(data, recipient)
    try:
        state = msgspec.json.decode(path.read_bytes(), type=Dispatch)
    except FileNotFoundError:
        return None
    except ValueError as error:
        raise Failure(f"{path} is damaged ({error}): remove it to deliver again all that is in the outbox") from None
    if state.version > _VERSION:
        raise Failure(f"{path} was written by a newer mds: upgrade mds")
    return state


def save(data: Path, recipient: str, state: Dispatch) -> None:
    path = _path(data, recipient)
    partial = make_folder(path.parent) / f".{path.name}.part"
    partial.write_bytes(msgspec.json.encode(state))
    sync(partial)
    partial.replace(path)
    sync(path.parent)
