"""The periods of many IF-021 messages, from compact JSON straight to arrays."""
