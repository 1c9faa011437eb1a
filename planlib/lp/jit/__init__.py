"""Worker processes, progress and the compile cache. Knows no mining."""
