"""The journalled operations that calculate: a settlement run, and Annual Consumption."""
