"""The entities that say who takes part, and where."""

from dataclasses import replace

from flows.standing import formats
from flows.standing.declaration import Entity, Field, column, dated, entity, link, span
from flows.standing.formats import choice, text

GSP_GROUP_ID = column("gsp_group", formats.GSP_GROUP, "GSP Group ID", "GSP Group")
PARTICIPANT = column("participant", formats.PARTICIPANT, "Market Participant ID", "Distributor Id")
ROLE = column("role", formats.ROLE, "Market Participant Role Code", "Market Participant Role")
ROLE_FROM = dated("role_from", "MPR", "Market Participant Role", word="Date")
LLFC = column("llfc", formats.LLFC, "Line Loss Factor Class ID", "Line Loss Factor Id")
_ADDRESS = [column(f"address_{n}", text(40), f"Address {n}", f"Address Line {n}").spare for n in range(1, 10)]


def _appointment(number: int, title: str, section: str, role: str, dates: tuple[Field, Field]) -> Entity:
    return entity(
        *(number, title, section, "gsp_group participant role_from effective_from"),
        *(GSP_GROUP_ID, PARTICIPANT, ROLE, ROLE_FROM, *dates),
        link(1, "participant"),
        link(45, "participant role", role_from="effective_from", of_role=role),
    )


MARKET_PARTICIPANT_ROLE = entity(
    *(45, "Market Participant Role", "3.22", "participant role effective_from"),
    *(PARTICIPANT, ROLE, *span("MPR", word="Date")),
    *(_ADDRESS[0], *(line.optional for line in _ADDRESS[1:])),
    column("post_code", text(10), "Post Code").spare,
    column("short_code", formats.number("2 digits", "[0-9]{2}", 2), "Distributor Short Code").optional,
    link(1, "participant"),
    link(21, "role"),
)
LINE_LOSS_FACTOR_CLASS = entity(
    *(17, "Line Loss Factor Class", "3.8", "participant role role_from llfc effective_from"),
    *(PARTICIPANT, ROLE, ROLE_FROM, LLFC),
    column("description", text(30), "Line Loss Factor Class Description").spare,
    column("indicator", choice(*"ABCD"), "MS Specific LLF Class Indicator"),
    *span("LLFC"),
    link(1, "participant"),
    link(45, "participant role", role_from="effective_from", of_role="R"),
    apart="participant llfc",
    go_live="effective_from effective_to",
)
BM_UNIT = entity(
    *(61, "BM Unit for Supplier in GSP Group", "3.31", "gsp_group supplier bm_unit effective_from"),
    GSP_GROUP_ID,
    column("supplier", formats.PARTICIPANT, "Market Participant (Supplier) ID", "Market Participant ID"),
    *(ROLE, ROLE_FROM.on_form, column("bm_unit", formats.BM_UNIT, "BM Unit ID")),
    *(
        replace(own, headings=own.headings + other.headings)
        for own, other in zip(span("BMU ID"), span("BMUIGG"), strict=True)
    ),
    link(1, supplier="participant"),
    link(45, supplier="participant", role="role", role_from="effective_from", of_role="X"),
    apart="bm_unit",
    go_live="effective_from effective_to",
)
ENTITIES = (
    entity(
        *(1, "Market Participant", "3.1", "participant", PARTICIPANT),
        column("name", text(30), "Market Participant Name"),
        column("trading_party", formats.code("4 letters", "[A-Z]{4}"), "Pool Member ID", "Trading Party Id").optional,
    ),
    _appointment(2, "GSP Group Distributor", "3.2", "R", span("GGD")),
    _appointment(3, "SVA Agent Appointment", "3.3", "G", span("IAA", word="Date")),
    _appointment(4, "SMR Agent Appointment", "3.4", "P", span("PAA", word="Date")),
    LINE_LOSS_FACTOR_CLASS,
    entity(
        *(18, "GSP Group", "3.9", "gsp_group", GSP_GROUP_ID),
        column("name", text(30), "GSP Group Name"),
        column("region", choice("EW", "S"), "Region Id").on_form,
    ),
    entity(21, "Market Role", "3.38", "role", ROLE, column("description", text(50), "Market Role Description")),
    MARKET_PARTICIPANT_ROLE,
    BM_UNIT,
    entity(
        *(64, "SMETS Version", "3.34", "version"),
        column("version", text(8), "SMETS Version"),
        column("description", text(30), "SMETS Version Description"),
    ),
)
