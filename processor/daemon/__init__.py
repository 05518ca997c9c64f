"""The daemon: it watches the inbox, starts runs when they are due, and delivers the outbox."""
