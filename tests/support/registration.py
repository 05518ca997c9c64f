"""Builders of valid registration messages. Each also takes `mpan`, `gsp_group` and `sent`."""

from tests.support.market import DIP_IDS, LONG_AGO, MPAN
from tests.support.messages import message

_REQUEST = {"B013": {"CSSRegistrationID": "00000000-0000-0000-0000-000000000001"}}
_ADDRESS = {"B022": {"meteringPointPostcode": None} | {f"addressLine{line}": None for line in range(1, 10)}}


def register(mpan=MPAN, *, supplier="ALFA", service="DSVA", since=LONG_AGO, domestic=True, **details_and_envelope):
    """An IF-036 that says all there is to say of an MPAN: by default an energised Smart import in London."""
    details, envelope = _details(since, **details_and_envelope)
    appointment = _incoming("DataService", service, since) | {
        "contractReferenceDataService": None,
        "appointmentScenario": "CSP",
        "traditionalFallBackReadFrequency": None,
    }
    blocks = _requester(supplier) | {"B015": appointment} | details | {"B028": _domestic(domestic, since)}
    return _message("IF-036", "DSAppActive", blocks, mpan=mpan, **envelope)


def appoint_metering_service(since=LONG_AGO, *, supplier="ALFA", domestic=True, **details_and_envelope):
    details, envelope = _details(since, **details_and_envelope)
    appointment = _incoming("MeteringService", "MTRS", since) | {
        "contractReferenceMeteringService": None,
        "appointmentScenario": "CSP",
    }
    blocks = _requester(supplier) | {"B014": appointment} | details | {"B028": _domestic(domestic, since)}
    return _message("IF-036", "MSAppActive", blocks, **envelope)


def initial_registration(supplier="ALFA", since=LONG_AGO, *, domestic=True, **details_and_envelope):
    details, envelope = _details(LONG_AGO, **details_and_envelope)
    blocks = _REQUEST | _supplier(supplier, since) | {"B004": _domestic(domestic, LONG_AGO)} | details
    return _message("IF-001", "InitialRegistration", blocks, **envelope)


def change_supplier(supplier, since, *, outgoing="ALFA", domestic=True, **details_and_envelope):
    details, envelope = _details(LONG_AGO, **details_and_envelope)
    leaving = {"B003": _party("outgoingSupplier", outgoing) | {"supplierEffectiveToDate": since}}
    blocks = _REQUEST | _supplier(supplier, since) | leaving | {"B004": _domestic(domestic, LONG_AGO)}
    return _message("IF-001", "ChangeOfSupplier", blocks | details, **envelope)


def gain(since=LONG_AGO, **details_and_envelope):
    """An IF-002, which tells a gaining Supplier of the MPAN."""
    details, envelope = _details(since, **details_and_envelope)
    return _message("IF-002", "GainMPANInfo", _REQUEST | details, **envelope)


def migrate_back(since, **envelope):
    """An IF-003 in which a legacy Supplier takes the MPAN out of MHHS."""
    blocks = _REQUEST | {"B094": {"MHHSRegimeEndDate": since}} | _supplier("BRAV", since)
    return _message("IF-003", "ReverseMigNotification", blocks, **envelope)


def change_energisation(status, since, *, response="A", **envelope):
    built = _message("IF-008", "EnergisationStatusChange", _energisation(status, since), **envelope)
    built["payload"]["CommonBlock"]["R0"] = {"responseCode": response, "responseMessages": []}
    return built


def disconnect(since, **envelope):
    blocks = {"B041": {"disconnectionEffectiveFromDate": since, "additionalInformation": None}}
    return _message("IF-009", "MPANDisconnection", blocks, **envelope)


def reconnect(since, **envelope):
    return _message("IF-009", "MPANReconnection", {"B098": {"reconnectionEffectiveFromDate": since}}, **envelope)


def deregister(since, **envelope):
    return _message("IF-009", "CSSDeRegistration", {"B042": {"CSSMPANDeRegistrationDate": since}}, **envelope)


def change_gsp_group(gsp_group, since, **envelope):
    blocks = {"B001": {"GSPGroupEffectiveFromDate": since}} | _ADDRESS
    return _message("IF-018", "GSPChg", blocks, gsp_group=gsp_group, **envelope)


def change_tariff(tariff, since, **envelope):
    return _message("IF-018", "DUOSTariffIDChg", _tariff(tariff, since), **envelope)


def change_domestic(domestic, since, **envelope):
    return _message("IF-018", "DomPremInd", {"B028": _domestic(domestic, since)}, **envelope)


def change_direction(direction, since=LONG_AGO, *, connection="W", **envelope):
    return _message("IF-018", "EnergyDirection", _connection(connection, direction, since), **envelope)


def enrol_with_dcc(since=LONG_AGO, **envelope):
    """An IF-018 that states nothing which settlement uses."""
    blocks = {"B029": {"DCCServiceFlag": "A", "DCCEffectiveFromDate": since}}
    return _message("IF-018", "DCCEnrolment", blocks, **envelope)


def end_appointment(service, until, *, reason="CSERV", incoming_supplier=None, **envelope):
    ending = _party("deAppointedDataService", service) | {
        "dataServiceEffectiveFromDate": LONG_AGO,
        "dataServiceEffectiveToDate": until,
        "deAppointmentReasonCode": reason,
    }
    blocks = {"B009": ending} | (_supplier(incoming_supplier, until) if incoming_supplier else {})
    return _message("IF-037", "DSDeApp", blocks, **envelope)


def start_appointment(service, since, **envelope):
    return _message("IF-037", "DSDeAppUpdate", {"B011": _incoming("DataService", service, since)}, **envelope)


def change_connection(connection, since, *, direction="I", **envelope):
    return _message("IF-043", "ConnectionTypeChange", _connection(connection, direction, since), **envelope)


def change_segment(segment, since, *, connection="W", direction="I", **envelope):
    blocks = _segment(segment, since) | _connection(connection, direction, since)
    return _message("IF-044", "MarketSegmentChange", blocks, **envelope)


def _message(interface, event, blocks, *, mpan=MPAN, **envelope):
    return message(interface, event, blocks, sender="REGS", role="REGS", mpan=mpan, **envelope)


def _details(since, *, segment="S", connection="W", direction="I", tariff="101", energisation="E", **rest):
    """The blocks that every full statement of an MPAN holds, and the options that are left."""
    blocks = _ADDRESS | _connection(connection, direction, since) | _tariff(tariff, since)
    return blocks | _energisation(energisation, since) | _segment(segment, since), rest


def _party(prefix, mpid):
    return {f"{prefix}DIPID": DIP_IDS[mpid], f"{prefix}MPID": mpid}


def _incoming(kind, mpid, since):
    return _party(f"incoming{kind}", mpid) | {f"incoming{kind}EffectiveFromDate": since}


def _requester(supplier):
    return {"B012": _party("serviceProviderAppointmentRequestingSupplier", supplier)}


def _supplier(supplier, since):
    return {"B002": _party("incomingSupplier", supplier) | {"supplierEffectiveFromDate": since}}


def _domestic(domestic, since):
    return {"domesticPremiseIndicator": domestic, "domesticPremiseIndicatorEffectiveFromDate": since}


def _connection(connection, direction, since):
    return {
        "B023": {
            "connectionTypeIndicator": connection,
            "connectionTypeEffectiveFromDate": since,
            "energyDirection": direction,
            "meteredIndicator": connection != "U",
        }
    }


def _tariff(tariff, since):
    return {"B024": {"DUOSTariffID": tariff, "DUOSTariffIDEffectiveFromDate": since}}


def _energisation(status, since):
    return {"B025": {"energisationStatus": status, "energisationStatusEffectiveFromDate": since}}


def _segment(segment, since):
    return {"B026": {"marketSegmentIndicator": segment, "marketSegmentIndicatorEffectiveFromDate": since}}
