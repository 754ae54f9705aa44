"""The workbook that `covary init --estimate` writes."""

Rows = list[list[object]]

SHEETS: dict[str, Rows] = {
    "costs": [
        ["Item", "Section", "Min (£k)", "Most likely (£k)", "Max (£k)", "Distribution", "Remark"],
        ["Earthworks", "Civil", 60, 75, 120, None, "With no distribution, a row is a PERT."],
        ["Slab", "Civil", 90, 100, 150],
        ["Frame", "Civil", 200, 240, 330],
        ["Wiring", "Services", 45, 55, 80],
        ["Plumbing", "Services", 30, 38, 60, "triangular", "A row may name its own family."],
        ["Permits", "Fees", 12, 12, 12, None, "Three equal points are a constant."],
    ],
    "risks": [
        [
            *("Risk", "Probability"),
            *("Cost min (£k)", "Cost likely (£k)", "Cost max (£k)"),
            *("Delay min (weeks)", "Delay likely (weeks)", "Delay max (weeks)"),
            "Remark",
        ],
        ["Flood", 0.1, 50, 120, 300, 2, 5, 12, "The cost and the delay occur together."],
        ["Soft ground", 0.3, 20, 45, 110, 1, 2, 6],
        ["Late permit", 0.25, None, None, None, 2, 4, 10, "Leave out an impact that it lacks."],
    ],
    "correlation by section": [
        [None, "Civil", "Services"],
        ["Civil", 0.5],
        ["Services", 0.2, 0.4],
        [],
        ["The diagonal is the correlation within a section. A stated pair overrides it."],
    ],
    "correlation": [
        ["First", "Second", "Correlation"],
        ["Slab", "Frame", 0.7],
        ["Earthworks", "Soft ground", 0.3],
    ],
    "settings": [
        ["setting", "value", "remark"],
        ["family", "pert", "pert, triangular or uniform"],
        ["measure", "spearman", "pearson, spearman or kendall"],
    ],
}
