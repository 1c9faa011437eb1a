"""Tables in, a validated and immutable Site out."""
