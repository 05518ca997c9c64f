"""The Market-wide Data Service. Its public surface is the mds command, the mds package, and the files it handles."""
