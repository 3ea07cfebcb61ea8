"""Time a routing plan under many scenarios of its travel times."""
