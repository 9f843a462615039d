"""The parts of `shelterwise serve`. `app.server` puts them together."""
