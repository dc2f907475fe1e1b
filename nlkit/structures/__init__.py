"""From a dimensionless design to metal."""
