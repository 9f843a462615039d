"""A study's folder: changing its text, saving it whole, its earlier versions, and copies of it."""
