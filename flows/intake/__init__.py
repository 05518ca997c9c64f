"""The one way in: from the bytes of any inbound file to typed parts."""
