"""The Python interface, which the command line mirrors."""

from truckdrone.api.checking import check, plot, save_schedule
from truckdrone.api.exporting import export
from truckdrone.api.instances import generate, read
from truckdrone.api.solving import solve

__all__ = ["check", "export", "generate", "plot", "read", "save_schedule", "solve"]
