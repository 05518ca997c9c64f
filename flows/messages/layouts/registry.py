"""Every kind of message, and the look-up from a header to its layout."""

from flows.messages.layouts.common import Layout
from flows.messages.layouts.dde import NOTICES
from flows.messages.layouts.if013 import IF_013
from flows.messages.layouts.if014 import IF_014
from flows.messages.layouts.if021 import IF_021
from flows.messages.layouts.if022 import IF_022
from flows.messages.layouts.if023 import IF_023
from flows.messages.layouts.if040 import IF_040
from flows.messages.layouts.if047 import IF_047
from flows.messages.layouts.invoices import INVOICES
from flows.messages.layouts.registration import REGISTRATION
from flows.messages.layouts.reports import REPORTS

INBOUND: tuple[Layout, ...] = (IF_021, IF_022, IF_023, IF_047, *REGISTRATION, *NOTICES.values())
OUTBOUND: tuple[Layout, ...] = (IF_013, IF_014, IF_040, *REPORTS)

LAYOUTS: dict[tuple[str, str], Layout] = {
    (layout.interface, event): layout for layout in (*INBOUND, *OUTBOUND, *INVOICES) for event in layout.events
}
