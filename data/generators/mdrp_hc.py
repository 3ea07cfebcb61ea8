"""The MDRP-HC is tried on the MDRP's designs: Poikonen (2018), Section 4.8."""

from truckdrone.data.generators.mdrp import generate

__all__ = ["generate"]
