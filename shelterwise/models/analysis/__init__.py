"""How far a result can be trusted: under other weights, over realisations, and against counts."""
