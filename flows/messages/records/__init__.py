"""What messages state, as arrays that can be stored."""
