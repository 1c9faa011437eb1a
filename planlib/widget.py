"""The Gantt chart to drag, under the name by which it was released."""

from planlib.report.widget import Gantt

__all__ = ["Gantt"]
