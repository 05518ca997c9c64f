"""Senders' text, made safe to use in a path."""

import re
from urllib.parse import quote

_LONGEST = 120


def safe_name(name: str) -> str:
    """A file name that is visible, short, and one step of a path. An ordinary name is unchanged."""
    safe = re.sub(r"^[.-]|[^\w .,()+=@-]", "_", name) or "_"
    while len(safe.encode()) > _LONGEST:
        middle = len(safe) // 2
        safe = safe[: middle - 1] + "~" + safe[middle + 1 :]
    return safe


def recipient_folder(recipient: str) -> str:
    """Different recipients get different folders, whatever their ids hold."""
    return quote(recipient, safe="").replace(".", "%2E") or "%"
