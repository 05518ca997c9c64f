"""Looking into past runs. Everything here settles again by the run's own functions, from what the run saw."""
