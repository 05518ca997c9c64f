"""What the stored data amounts to: registration, finality, the calendar, and what a run can see."""
