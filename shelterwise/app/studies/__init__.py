"""The "New study" page: from a user's own files to a saved study, or to a new scenario of one."""
