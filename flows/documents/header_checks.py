"""What a site asks of a message's header. Test data is often dated ahead or edited, so it is spared most of this."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from flows.documents.permit import REGISTRATION
from flows.errors import Refused, one_of, shown
from flows.periods import format_timestamp

LIVE = "PRD"
GRACE_SECONDS = 600
"""How far ahead of ours a sender's clock may be."""
DEFAULT_ROLES: Mapping[str, tuple[str, ...]] = {
    REGISTRATION: ("REGS",),
    "IF-021": ("SDS", "ADS", "UMSDS"),
    "IF-022": ("LSS",),
    "IF-023": ("LSS",),
}


class BadHeader(Refused):
    """The text starts with the code of each check that failed."""


@dataclass(frozen=True)
class HeaderChecks:
    production: bool = False
    disabled: tuple[str, ...] = ()
    roles: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Those that replace the defaults. A kind that is in neither may come from any role."""

    def check(self, kinds: list[str], environment: str, role: str, sent: int, received: int | None) -> None:
        """The kinds are the names that the message goes by, its interface first."""
        faults: dict[str, str] = {}
        if environment == LIVE:
            if received is not None and sent > received + GRACE_SECONDS:
                faults["RCP1008"] = (
                    f"senderTimestamp {format_timestamp(sent)} is over {GRACE_SECONDS // 60} minutes after"
                    f" the message was received, at {format_timestamp(received)}"
                )
            roles = self._roles_for(kinds)
            if roles is not None and role not in roles:
                faults["RCP1010"] = _wrong_role(kinds[0], role, roles)
        elif self.production:
            faults["RCP1004"] = f"environmentTag is {shown(environment)}, but a site in production takes only {LIVE}"
        reasons = [f"{code}: {fault}" for code, fault in faults.items() if code not in self.disabled]
        if reasons:
            raise BadHeader("; ".join(reasons))

    def _roles_for(self, kinds: list[str]) -> tuple[str, ...] | None:
        for table in (self.roles, DEFAULT_ROLES):
            for kind in kinds:
                if kind in table:
                    return table[kind]
        return None


def _wrong_role(interface: str, role: str, roles: tuple[str, ...]) -> str:
    allowed = f"only {one_of(roles)} may" if roles else "no role may"
    wanted = ", ".join(f'"{each}"' for each in (*roles, role))
    remedy = f'set validation.roles = {{ "{interface}" = [{wanted}] }} in config.toml'
    return f"senderRoleID {shown(role)} may not send {interface}: {allowed}. To allow it, {remedy}"
