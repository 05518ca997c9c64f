"""Every kind of message, and the look-up from a header to its layout."""

from flows.messages.common import Layout
from flows.messages.dde import NOTICES
from flows.messages.if013 import IF_013
from flows.messages.if014 import IF_014
from flows.messages.if021 import IF_021
from flows.messages.if022 import IF_022
from flows.messages.if023 import IF_023
from flows.messages.if040 import IF_040
from flows.messages.if047 import IF_047
from flows.messages.registration import REGISTRATION
from flows.messages.reports import REPORTS

INBOUND: tuple[Layout, ...] = (IF_021, IF_022, IF_023, IF_047, *REGISTRATION, *NOTICES.values())
OUTBOUND: tuple[Layout, ...] = (IF_013, IF_014, IF_040, *REPORTS)

LAYOUTS: dict[tuple[str, str], Layout] = {
    (layout.interface, event): layout for layout in (*INBOUND, *OUTBOUND) for event in layout.events
}
