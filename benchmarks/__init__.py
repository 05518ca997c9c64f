"""Speed and memory, measured from outside through the mds command. See docs/performance.md."""
