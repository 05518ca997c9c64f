"""The folders that files pass through: inbox, archive, quarantine and outbox."""
