"""Reading headers and cells as people write them. It opens no file."""
