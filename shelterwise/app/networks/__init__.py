"""Power, water and gas networks on the page and in the report."""
