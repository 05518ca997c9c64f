"""Looking after a site: backups, checks, replays, and how it stands."""
