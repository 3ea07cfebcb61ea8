"""The MDRP-HC methods of Poikonen (2018), Section 4.7. The other three are in `mdrp`."""
