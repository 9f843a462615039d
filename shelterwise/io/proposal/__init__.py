"""From a user's files to a proposed study. Every proposal is written out for them to confirm."""
