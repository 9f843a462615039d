from shelterwise.models.analysis.soundness import verdict  # noqa: F401  # MIGRATION
