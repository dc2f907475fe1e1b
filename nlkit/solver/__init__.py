"""From targets to stiffnesses."""
