"""The Market-wide Data Service. Its public surface is the mds command and the files it reads and writes."""
