"""Standing data: its editions, and the journalled operation that publishes a new one."""
