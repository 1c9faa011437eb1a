"""The sections of each report.

A module here works out a finding from a run, as typed data. The template of the same name puts it
into words.
"""
