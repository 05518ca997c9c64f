"""The use cases that change a site, one function each: take the lock, recover, and do it."""
