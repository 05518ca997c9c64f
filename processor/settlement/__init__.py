"""The method statements as pure functions. A bare § cites the MDS Methodology Statement, version 5."""
