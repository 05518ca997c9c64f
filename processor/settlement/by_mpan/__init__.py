"""Results that stay with one MPAN: its day, what moved in it, its delivered volumes and its Annual Consumption."""
