"""From a table's rows to the study's districts."""
