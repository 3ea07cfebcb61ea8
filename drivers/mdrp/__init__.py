"""The MDRP methods of Poikonen (2018), Sections 4.4 and 4.5."""
