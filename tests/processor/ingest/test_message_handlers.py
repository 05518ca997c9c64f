"""No inbound message lacks its reader or its handler."""

from typing import get_args, get_type_hints

from flows.messages.layouts.registration import REGISTRATION
from flows.messages.layouts.registry import INBOUND, OUTBOUND
from processor.ingest.message_handlers import handle


def test_every_inbound_layout_reads_records_that_have_a_handler():
    readers = {layout.read for layout in INBOUND if layout not in REGISTRATION}
    assert None not in readers
    records = {record for read in readers for record in get_args(get_type_hints(read)["return"])}
    assert records == set(handle.registry) - {object}


def test_no_outbound_layout_is_read():
    assert [layout.name for layout in OUTBOUND if layout.read] == []
