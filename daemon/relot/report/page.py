"""The report as one HTML file that loads nothing and runs no script."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from relot.report import wording
from relot.report.plan import Plan

_EXPECTED = ["order", "customer", "due_date", "amount", "urgent", "expected_on", "lots"]


def page(plan: Plan) -> bytes:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "label": wording.label,
        "rows": wording.shown_rows,
        "whole": "{:,.0f}".format,
        "signed": "{:+,.0f}".format,
    }
    html = environment.get_template("report.html").render(
        plan=plan,
        summary=plan.summary,
        notes=wording.notes(plan.summary),
        figure_columns=wording.figure_columns,
        with_boxes=lambda table: wording.with_boxes(table, plan.packing),
        without_empty_columns=lambda table: table.loc[:, (table != "").any()],
        months=list(zip(plan.before.itertuples(), plan.after.itertuples(), strict=True))[:-1],
        total_amount=plan.after["amount"].iloc[-1],
        expected=plan.orders.query("state == 'expected'")[_EXPECTED].sort_values("due_date"),
        at_risk=plan.short_lines.query("urgent == True").drop(columns="urgent"),
        changed=plan.orders.query("complete_before != complete_after").sort_values(
            ["complete_after", "due_date"]
        ),
    )
    return html.encode()
