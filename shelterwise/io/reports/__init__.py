"""Reading `[reports]`: one earthquake's situation reports, each as a scenario."""
