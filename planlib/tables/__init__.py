"""Which tables and columns a site has, in each format."""
