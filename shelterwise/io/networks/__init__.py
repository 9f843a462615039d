"""A study's power, water and gas networks: from tables, line files or EPANET."""
