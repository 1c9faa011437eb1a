"""A Gantt chart to drag in JupyterLab."""

from planlib.widget.gantt import Gantt

__all__ = ["Gantt"]
