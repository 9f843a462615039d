"""Take it away: the table, the report and a link."""

from typing import Any

from shelterwise.app import link
from shelterwise.app.report import report
from shelterwise.app.views.base import Action, View
from shelterwise.io.export import shapes_for


class Export(View):
    template = "export"

    def context(self) -> dict[str, Any]:
        return {"link": link.query(self.board) if self.board.has_address else None}

    def on_table(self, action: Action) -> None:
        table = self.model.table
        shapes = shapes_for(table, self.model.study, self.model.level)
        self.download_table(action, f"ranking.{action.key}", table, shapes)

    def on_report(self, action: Action) -> None:
        self.download(action, "report.html", report(self.model, action.key).encode())
