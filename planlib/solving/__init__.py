"""Pricing, searching for and bounding plans. Each method takes a Site and gives a Result."""
