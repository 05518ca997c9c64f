"""The method statements as pure functions. A bare § cites the MDS Methodology Statement, version 5.

In the order of that statement:

    §2.1        validation, register    which periods are accepted
    §3          classes, flags          Consumption Component Classes
    §4, §5      readings, registration  each period's reading, and what is true of the MPAN in it
    §7          bm_units                its BM Unit
    §8, §9      defaults, settle        what is settled; `settle.settle` is the place to start reading
    §10, §11    volumes, line_losses    volumes and losses by BM Unit and class
    §12         storage                 the demand of storage facilities
    §13         volumes                 rounding and reconciliation
    §15         annual                  Annual Consumption
    §17 to §19  duos                    volumes by DUoS tariff

"DDE §" cites the Demand Disconnection method statement: see events, disconnection and allocation, in that order.
delivered_volumes serves D0387. mpan_days, profile and movements explain a result, and exceptions holds what a person
should look at. arrays and grouping hold no rules.
"""
