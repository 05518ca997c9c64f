"""The method statements as pure functions. A bare § cites the MDS Methodology Statement, version 5.

Start reading at `settle.settle`. In the order of that statement:

    §2.1        validation, register    which periods are accepted
    §3          classes, flags          Consumption Component Classes
    §4, §5      readings, registration  each period's reading, and what is true of the MPAN in it
    §7          bm_units                its BM Unit
    §8, §9      defaults, settle        what is settled
    §11.1       line_losses             its loss factors
    §10, §11.2  totals.volumes          volumes and losses by BM Unit and class
    §12         totals.storage          the demand of storage facilities
    §13         totals.volumes          rounding and reconciliation
    §15         by_mpan.annual          Annual Consumption
    §17 to §19  totals.duos             volumes by DUoS tariff

`demand_disconnection` follows a method statement of its own, and `charges` the distributors' charging statements.
`correction` turns volumes into allocated ones. `exceptions` holds what a person should look at.
`arrays` and `grouping` hold no rules.
"""
