"""Another name for `models.mvdrp.flights`, under which users' builders may import it."""

from truckdrone.models.mvdrp.flights import MARGIN, MAX_ENTRIES, Flight, Operations

__all__ = ["MARGIN", "MAX_ENTRIES", "Flight", "Operations"]
