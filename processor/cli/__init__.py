"""The command line: thin, with no rules, and importing its work only when a command runs."""
