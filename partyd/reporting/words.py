"""The sentences and tables that the text and the page share. Users' text in them is not escaped yet."""

from partyd.model.render.words import counted
from partyd.reporting.report import Report


def seat(report: Report) -> str:
    view = report.view
    place = f"in column {view.column} and layer {view.layer}" if view.column else "a helper"
    noise = f", on noisy labels with ε = {view.label_epsilon:g}" if view.label_epsilon else ""
    return f"As {view.party} sees it, {place}. Trained on {view.trained[:10]}{noise}."


def size(report: Report) -> str:
    counts = report.size
    if "trees" not in counts:
        nodes = (
            f"{counted(counts['decision_nodes'], 'decision node')} and {counted(counts['leaves'], 'leaf', 'leaves')}"
        )
        return f"One tree of depth {counts['depth']}, with {nodes}."
    kept = "all" if counts["trees"] == counts["trees_grown"] else f"the first {counts['trees']:,}"
    return f"Boosted trees of depth {counts['depth']}: {counts['trees_grown']:,} grown, and {kept} kept."


def validation(report: Report) -> str:
    """How to read the measures, or why there are none."""
    options = report.view.options
    if report.held_out:
        weights = " Weights play no part." if options.get("weighted") else ""
        chosen = " These rows chose the number of trees, so new ones may do a little worse."
        pooled = "The measures are of the kept trees, on the held-out rows of all layers."
        pooled += " Their labels are noisy too." if report.view.label_epsilon else ""
        return pooled + weights + (chosen if options.get("early_stopping") else "")
    if options.get("validation"):
        return (
            f"Only column {len(report.view.grid[0])}, which holds the label, sees the learning curve and the measures."
        )
    again = ", or train with --validation" if report.view.gives_scores else ""
    return f"No rows were held out. To measure the model, run `partyd evaluate` in the last column{again}."


def grid_rows(report: Report) -> list[list[str]]:
    """Each layer's parties, and its numbers of rows if the model has them."""
    grid = report.view.grid
    header = ["layer", *(f"column {number}" for number in range(1, len(grid[0]) + 1))]
    rows = [[str(number), *names] for number, names in enumerate(grid, 1)]
    if report.rows is None:
        return [header, *rows]
    counts = report.layer_rows
    if len(grid) > 1:
        rows, counts = [*rows, ["all", *[""] * len(grid[0])]], [*counts, report.rows]
    counted_rows = [[*row, f"{one.training:,}", f"{one.held_out:,}"] for row, one in zip(rows, counts, strict=True)]
    return [[*header, "training rows", "held out"], *counted_rows]


def table(report: Report) -> str:
    if report.table is None:
        return "A helper holds no table."
    used = sum(one.used for one in report.attributes)
    return (
        f"Your table, `{report.table}`, gave {counted(len(report.attributes), 'attribute')}. The model uses {used:,}."
    )


def attribute_rows(report: Report) -> list[list[str]]:
    rows = [[one.name, one.kind, f"{one.values:,}", "yes" if one.used else "no"] for one in report.attributes]
    rows = [["attribute", "kind", "values", "used"], *rows] if rows else []
    if any(directions := [one.monotone or "" for one in report.attributes]):
        return [[*row, cell] for row, cell in zip(rows, ["monotone", *directions], strict=True)]
    return rows
