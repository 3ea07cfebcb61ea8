"""The MDRP-HC methods of Poikonen (2018), Section 4.7."""
