"""Proposing what counts as damage, in a first report and in later ones."""
