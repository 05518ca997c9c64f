"""What one sender's folder may hold."""

from msgspec import Struct

from flows.errors import Refused, one_of, shown

REGISTRATION = "registration"
STANDING_DATA = "standing-data"


class Permit(Struct, forbid_unknown_fields=True, frozen=True):
    ids: tuple[str, ...] = ()
    """The DIP ids and MPIDs that it may speak for. With none, it may speak for any."""
    kinds: tuple[str, ...] = ()
    """With none, it may send any message or pipe flow, and nothing that names no sender."""

    def check(self, kinds: list[str], sender: str | None) -> None:
        """The kinds are the names that one thing goes by. A table has no sender."""
        is_allowed = any(kind in self.kinds for kind in kinds) if self.kinds else sender is not None
        if not is_allowed:
            allowed = one_of(self.kinds) if self.kinds else "messages and pipe flows"
            raise Refused(f"this folder may not send {kinds[0]}, but only {allowed}")
        if sender is not None:
            self.check_id(sender)

    def check_id(self, sender: str) -> None:
        if self.ids and sender not in self.ids:
            raise Refused(f"this folder may not speak for {shown(sender)}, but only for {one_of(self.ids)}")
