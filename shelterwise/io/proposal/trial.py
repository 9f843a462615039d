"""Trying a guess with the study's own loader, so that what a proposal tests is what the study will do."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.io.assembly import read_districts
from shelterwise.io.joins.by_key import Joined
from shelterwise.io.joins.linking import Reader, link
from shelterwise.io.joins.values import Catalogue
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.tables.keyed import KeyedTable
from shelterwise.io.tables.keys import as_list
from shelterwise.messages import StudyError


class Trial:
    """A draft's districts and tables as they now stand. Whatever cannot be loaded comes out as None, or unknown."""

    def __init__(self, draft: Draft, read: Reader) -> None:
        self.draft = draft
        self.read = read
        self._loaded: tuple[str, Catalogue | None] = ("", None)

    @property
    def catalogue(self) -> Catalogue | None:
        districts = {"population": 1} | self.draft.sections.get("districts", {})
        sections = {"districts": districts, "tables": self.draft.sections.get("tables", {})}
        if self._loaded[0] != repr(sections):
            self._loaded = repr(sections), read_districts(sections, self.read)
        return self._loaded[1]

    def join(self, profile: FileProfile, keys: Mapping[str, Any]) -> Joined | None:
        catalogue = self.catalogue
        if catalogue is None or profile.is_openquake or not {"key", "join"} & set(keys):
            return None
        try:
            return link("trial", profile.table, keys, catalogue)[0]
        except StudyError as error:
            if [problem.code for problem in error.problems] != ["join.no_match"] or "key" not in keys:
                return None
        keyed = KeyedTable(profile.table, as_list(keys["key"]), keys)  # its districts may all be new
        return Joined(keyed, np.full(len(catalogue.name_index), -1), catalogue.name_index)

    def value(self, spec: Any, own_table: Joined | None = None) -> Floats:
        """A value for each district."""
        catalogue = self.catalogue
        if catalogue is None:
            return np.empty(0)
        try:
            return catalogue.value(spec, "any", own_table).numbers
        except StudyError:
            return np.full(len(catalogue.name_index), np.nan)
