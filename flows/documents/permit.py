"""What one sender's folder may hold."""

from msgspec import Struct

from flows.errors import Refused, one_of, shown
from flows.vocabulary import HOSTS

REGISTRATION = "registration"
STANDING_DATA = "standing-data"
_ABOUT_EVERYONE = ("IF-022", "IF-023", "DDE")
"""Load shapes and demand disconnection notices, which move the volumes of every Supplier."""
_HOST_MPIDS = frozenset(mpid for mpid, _ in HOSTS.values())


def is_supplier(name: str) -> bool:
    """Whether a DIP id is in the range that Suppliers have in Elexon's examples."""
    return name.isdigit() and name.startswith("23")


def is_distributor(name: str) -> bool:
    """Whether it is a host's MPID, or a DIP id in the range that distributors have in Elexon's examples."""
    return name in _HOST_MPIDS or (name.isdigit() and name.startswith("25"))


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

    def check_reach(self, kinds: list[str]) -> None:
        """A message that can reach the MPANs of others needs more than the leave that a folder has by default."""
        if self.kinds:
            return
        if REGISTRATION in kinds and not any(map(is_distributor, self.ids)):
            cause = f"its ids are not a distributor's, and its kinds do not list {REGISTRATION}"
            raise Refused(f"this folder may not send {kinds[0]}: {cause}")
        if kinds[0] in _ABOUT_EVERYONE and any(map(is_supplier, self.ids)):
            raise Refused(f"this folder may not send {kinds[0]}: it is a Supplier's, and its kinds do not list that")

    def check_id(self, sender: str) -> None:
        if self.ids and sender not in self.ids:
            raise Refused(f"this folder may not speak for {shown(sender)}, but only for {one_of(self.ids)}")
