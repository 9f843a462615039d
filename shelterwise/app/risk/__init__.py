"""What the "Long-term risk" view shows: runs, their readings, measures and charts."""
