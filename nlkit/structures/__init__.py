"""Beyond the paper: chains that have ends, and a specimen in metal."""
