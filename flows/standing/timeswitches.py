"""The entities of Meter Timeswitch Classes (MTC), and their valid combinations."""

from dataclasses import replace

from flows.standing import formats
from flows.standing.declaration import Link, column, dated, entity, link, span
from flows.standing.formats import choice, text
from flows.standing.participants import LLFC, PARTICIPANT, ROLE, ROLE_FROM
from flows.standing.profiles import PROFILE_CLASS, SSC

_MTC = column("mtc", formats.MTC, "Meter Timeswitch Class ID")
_MTC_FROM = dated("mtc_from", "MTC", "MTC")
_AREA_FROM, _AREA_TO = (dated(f"area_{side}", "MTCPA", "MTC for Distributor") for side in ("from", "to"))
_VMTCSC = "VMTCSC", "Valid MTC/SSC", "Valid MTC/SSC Combination"
_VMTCLSC = "VMTCLSC", "Valid MTC/LLFC/SSC Combination"
_LLFC_FROM, _LLFC_TO = (dated(f"llfc_{side}", "LLFC", "LLFC").on_form for side in ("from", "to"))
_COMMON = column("common", formats.TRUE_OR_FALSE, "MTC Common Code Indicator")
_METER_TYPE = column("meter_type", formats.TYPE_ID, "MTC Meter Type ID")
_PAYMENT_TYPE = column("payment_type", formats.TYPE_ID, "MTC Payment Type ID")
_DETAILS = (
    column("description", text(50), "Meter Timeswitch Class Description", "MTC Description").optional,
    *(_METER_TYPE.optional, dated("meter_type_from", "MMT", "Meter Type").optional.on_form),
    *(_PAYMENT_TYPE.optional, dated("payment_type_from", "MPT", "Payment Type").optional.on_form),
    column("communication", choice(*"YNX"), "MTC Communication Indicator", "MTC Comm. Indicator").optional,
    column("type", choice(*"NHX"), "MTC Type Indicator").optional,
    column("tpr_count", formats.up_to(2), "TPR Count").optional.spare,
    link(57, "meter_type", meter_type_from="effective_from"),
    link(58, "payment_type", payment_type_from="effective_from"),
)
_ON_FORMS = ROLE.on_form, ROLE_FROM.on_form, _LLFC_FROM
_DISTRIBUTOR = link(1, "participant"), link(45, "participant role", role_from="effective_from", of_role="R")
_CLASS = link(52, "mtc", mtc_from="effective_from")
_AREA = link(53, "mtc participant mtc_from", area_from="effective_from")
_LOSS_CLASS = link(17, "llfc participant", llfc_from="effective_from")
_WITH_SSC = link(54, "mtc participant ssc", vmtcsc_from="effective_from")


def _enclosing(parent: Link) -> Link:
    return replace(parent, within=True)


ENTITIES = (
    entity(
        *(52, "Meter Timeswitch Class", "3.23", "mtc effective_from", _MTC, *span("MTC", "MTC"), _COMMON),
        *(column("related", formats.TRUE_OR_FALSE, "MTC Related Metering System Indicator"), *_DETAILS),
    ),
    entity(
        *(53, "MTC in PES Area", "3.24", "mtc mtc_from participant effective_from"),
        *(_MTC, _MTC_FROM, PARTICIPANT, *span("MTCPA", "MTC for Distributor"), *_DETAILS),
        *(dated("mtc_to", "MTC", "MTC").on_form, _COMMON.on_form, ROLE.on_form, ROLE_FROM.on_form),
        link(52, "mtc common", mtc_from="effective_from", within=True),
        _enclosing(_DISTRIBUTOR[1]),
        apart="mtc participant",
    ),
    entity(
        *(54, "Valid MTC SSC Combination", "3.25", "mtc participant area_from ssc effective_from"),
        *(_MTC, _MTC_FROM, PARTICIPANT, _AREA_FROM, SSC, *span(*_VMTCSC), _AREA_TO.on_form),
        *(dated(f"ssc_{side}", "SSC", "SSC").on_form for side in ("from", "to")),
        *(_enclosing(_AREA), link(32, "ssc", ssc_from="effective_from", within=True)),
        apart="mtc participant ssc",
        go_live="effective_from effective_to",
    ),
    entity(
        *(55, "Valid MTC LLFC Combination", "3.26", "mtc participant area_from llfc effective_from"),
        *(_MTC, _MTC_FROM, PARTICIPANT, _AREA_FROM, LLFC, *span("VMTCLC", "Valid MTC/LLFC Combination")),
        *(_AREA_TO.on_form, *_ON_FORMS, _LLFC_TO),
        *(*_DISTRIBUTOR, _CLASS, _enclosing(_AREA), _enclosing(_LOSS_CLASS)),
        apart="mtc participant llfc",
        go_live="effective_from effective_to",
    ),
    entity(
        *(56, "Valid MTC LLFC SSC Combination", "3.27", "mtc participant ssc vmtcsc_from llfc effective_from"),
        *(_MTC, _MTC_FROM.optional.spare, PARTICIPANT, _AREA_FROM.optional.spare, SSC, dated("vmtcsc_from", *_VMTCSC)),
        *(LLFC, *span(*_VMTCLSC), dated("vmtcsc_to", *_VMTCSC).on_form, *_ON_FORMS, _LLFC_TO),
        *(*_DISTRIBUTOR, _CLASS, _AREA, _enclosing(_WITH_SSC), _enclosing(_LOSS_CLASS)),
        apart="mtc participant ssc llfc",
        go_live="effective_to",
    ),
    entity(
        *(57, "MTC Meter Type", "3.28", "meter_type effective_from", _METER_TYPE),
        *(column("description", text(50), "MTC Meter Type Description"), *span("MMT")),
        apart="meter_type",
    ),
    entity(
        *(58, "MTC Payment Type", "3.29", "payment_type effective_from", _PAYMENT_TYPE),
        *(column("description", text(50), "MTC Payment Type Description"), *span("MPT")),
        apart="payment_type",
    ),
    entity(
        *(63, "Valid MTC LLFC SSC PC Combination", "3.33"),
        "mtc participant ssc vmtcsc_from llfc vmtclsc_from profile_class effective_from",
        *(
            _MTC,
            PARTICIPANT,
            SSC,
            dated("vmtcsc_from", *_VMTCSC),
            LLFC,
            dated("vmtclsc_from", *_VMTCLSC),
            PROFILE_CLASS,
        ),
        *span("VMTCLSPC", "Valid MTC/LLFC/SSC/PC Combination"),
        *(column("preserved", formats.TRUE_OR_FALSE, "Preserved Tariff Indicator"), *_ON_FORMS),
        *(*_DISTRIBUTOR, link(52, "mtc"), link(53, "mtc participant"), link(32, "ssc"), _LOSS_CLASS, _WITH_SSC),
        link(56, "mtc participant ssc vmtcsc_from llfc", vmtclsc_from="effective_from", within=True),
        link(40, "profile_class ssc", within=True),
        apart="mtc participant ssc llfc profile_class",
        go_live="effective_to",
    ),
)
