"""The entities of profiles, settlement configurations and their time patterns."""

from flows.standing import formats
from flows.standing.declaration import column, dated, entity, link, span
from flows.standing.formats import choice, text
from flows.standing.participants import GSP_GROUP_ID

PROFILE_CLASS = column("profile_class", formats.PROFILE_CLASS, "Profile Class ID")
SSC = column("ssc", formats.SSC, "Standard Settlement Configuration ID", "SSC Id")
_TPR = column("tpr", formats.TPR, "Time Pattern Regime ID")
_VSCPC_FROM = dated("vscpc_from", "VSCPC")
_USER = column("teleswitch_user", formats.up_to(2), "Teleswitch User ID")
_GROUP = column("teleswitch_group", formats.up_to(4), "Teleswitch Group ID")
_REGISTER_RULE = column("register_rule", formats.up_to(2), "Teleswitch Register Rule Id")
_CONTACT = column("contact", formats.SWITCH, "Teleswitch Contact Code")
_DAY, _MONTH = formats.number("1 to 31", "[1-9]|[12][0-9]|3[01]"), formats.number("1 to 12", "[1-9]|1[0-2]")
_SET = "gsp_group profile_class ssc vscpc_from"
_CONFIGURATION = link(40, "profile_class ssc", vscpc_from="effective_from")
_TELESWITCH_GROUP = link(37, "teleswitch_user teleswitch_group")

ENTITIES = (
    entity(
        *(11, "Average Fraction of Yearly Consumption Set", "3.5", f"{_SET} effective_from"),
        *(GSP_GROUP_ID, PROFILE_CLASS, SSC, _VSCPC_FROM, *span("AFOYCS")),
        *(link(18, "gsp_group"), _CONFIGURATION),
    ),
    entity(
        *(12, "Average Fraction of Yearly Consumption", "3.6", f"{_SET} set_from tpr"),
        *(GSP_GROUP_ID, PROFILE_CLASS, SSC, _VSCPC_FROM, dated("set_from", "AFOYCS"), _TPR),
        column("fraction", formats.FRACTION, "Average Fraction of Yearly Consumption"),
        column("alternative", formats.FRACTION, "Alternative Average Fraction of Yearly Consumption").optional.spare,
        link(11, _SET, set_from="effective_from"),
        link(39, "profile_class ssc tpr vscpc_from"),
    ),
    entity(
        *(13, "GSP Group Daily Profile Class Average EAC", "3.7", f"{_SET} effective_from"),
        *(GSP_GROUP_ID, PROFILE_CLASS, SSC, _VSCPC_FROM, *span("GGPCAE")),
        column("eac", formats.ENERGY, "Researched Average EAC", "Researched Average"),
        *(link(18, "gsp_group"), _CONFIGURATION),
    ),
    entity(
        *(20, "GSP Group Profile Class Default EAC", "3.10", "gsp_group profile_class effective_from"),
        *(GSP_GROUP_ID, column("name", text(30), "GSP Group Name").on_form, PROFILE_CLASS),
        *(column("eac", formats.ENERGY, "GSP Group Profile Class Default EAC"), *span("")),
    ),
    entity(
        *(
            27,
            "Clock Interval",
            "3.11",
            "tpr weekday start_day start_month end_day end_month start_time end_time",
            _TPR,
        ),
        column("weekday", formats.number("1 to 7", "[1-7]"), "Day of the Week ID", "Week Day ID"),
        *(column("start_day", _DAY, "Start Day"), column("start_month", _MONTH, "Start Month")),
        *(column("end_day", _DAY, "End Day"), column("end_month", _MONTH, "End Month")),
        *(column("start_time", formats.TIME, "Start Time"), column("end_time", formats.TIME, "End Time")),
        link(38, "tpr"),
    ),
    entity(29, "Measurement Requirement", "3.12", "ssc tpr", SSC, _TPR, link(32, "ssc"), link(38, "tpr")),
    entity(
        *(31, "Profile Class", "3.38", "profile_class", PROFILE_CLASS, *span("PCLA")),
        column("description", text(100), "Profile Class Description"),
        column(
            "switched_load",
            formats.TRUE_OR_FALSE,
            "Switched Load Profile Class Ind",
            "Switched Load Profile Class Indicator",
        ),
    ),
    entity(
        *(32, "Standard Settlement Configuration", "3.13", "ssc effective_from", SSC, *span("SSC")),
        column("description", text(50), "Standard Settlement Configuration Description"),
        column("type", choice("I", "E"), "Standard Settlement Configuration Type"),
        *(_USER.optional, _GROUP.optional, _TELESWITCH_GROUP),
    ),
    entity(
        *(33, "Teleswitch Time Pattern Regime", "3.14", "tpr", _TPR, _USER, _GROUP),
        column("switch", formats.SWITCH, "Teleswitch Switch Id"),
        *(_TELESWITCH_GROUP, link(38, "tpr")),
    ),
    entity(34, "Teleswitch Register Rule", "3.15", "tpr register_rule", _TPR, _REGISTER_RULE, link(33, "tpr")),
    entity(
        *(35, "Teleswitch Contact Rule", "3.16", "tpr register_rule contact", _TPR, _REGISTER_RULE, _CONTACT),
        column("contact_rule", choice("0", "1"), "Teleswitch Contact Rule"),
        link(34, "tpr register_rule"),
    ),
    entity(36, "Teleswitch Contact", "3.17", "contact", _CONTACT),
    entity(37, "Teleswitch Group", "3.18", "teleswitch_user teleswitch_group", _USER, _GROUP),
    entity(
        *(38, "Time Pattern Regime", "3.19", "tpr", _TPR),
        column("control", choice("S", "C"), "Tele-switch/Clock Indicator"),
        column("gmt", choice("Y", "N"), "GMT Indicator"),
    ),
    entity(
        *(39, "Valid Measurement Requirement Profile Class", "3.20", "profile_class ssc tpr vscpc_from"),
        *(
            PROFILE_CLASS,
            SSC,
            _TPR,
            _VSCPC_FROM,
            column("switched_load", formats.TRUE_OR_FALSE, "Switched Load Indicator"),
        ),
        *(_CONFIGURATION, link(29, "ssc tpr")),
    ),
    entity(
        *(40, "Valid Settlement Configuration Profile Class", "3.21", "profile_class ssc effective_from"),
        *(PROFILE_CLASS, SSC, *span("VSCPC"), link(32, "ssc"), link(31, "profile_class")),
    ),
    entity(
        *(60, "GSP Group Profile Tolerances", "3.30", "profile_class gsp_group", PROFILE_CLASS, GSP_GROUP_ID),
        column("lower", formats.decimal("a negative whole number", "-[1-9][0-9]{0,6}"), "Lower Limit Tolerance"),
        column("upper", formats.decimal("a positive whole number", "[1-9][0-9]{0,6}"), "Upper Limit Tolerance"),
    ),
)
