"""The days after an earthquake: its situation reports, the places needed on each day, and their forecast. All ours."""
