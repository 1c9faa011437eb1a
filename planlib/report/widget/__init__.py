"""A Gantt chart to drag in JupyterLab."""

from planlib.report.widget.gantt import Gantt

__all__ = ["Gantt"]
