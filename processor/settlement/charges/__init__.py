"""Distribution Use of System (DUoS) charges. Quantities are whole numbers until `bill` multiplies them by their rates.

usage     what MPANs used in a day
prices    which rates apply to it
demand    a site's kVA and chargeable reactive energy
measure   a day's usage as the quantities that are charged for
ledger    those, added up over days, with each month's exceeded capacity
bill      lines and totals, in pence
"""
