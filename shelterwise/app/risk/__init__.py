"""What the "Long-term risk" view shows: runs, their summaries, measures and charts."""
