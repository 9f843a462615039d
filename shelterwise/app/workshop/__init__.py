"""The workshop's pages. They are plain HTML over small requests, so they outlive a lost network or server."""
