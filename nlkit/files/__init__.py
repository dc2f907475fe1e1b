"""What nlkit reads and writes."""
