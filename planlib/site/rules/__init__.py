"""The rules that a site can state, with a module for each kind."""
