"""The sections of each report. Every sentence is computed from the run."""
