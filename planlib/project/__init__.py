"""A project folder: starting one, and running its parameter files into reports."""

from planlib.project.run import Run

__all__ = ["Run"]
