"""Three-point estimates and risk registers, as an estimator lays them out."""

import io
import time

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covary
from covary.base.input_file import open_file
from covary.io.formats.estimate import Estimate
from helpers import close, refused, same, told, warned

HEADER = "Item,Min,Most Likely,Max\n"
REGISTER = (
    "id,risk,probability,cost_min,cost_likely,cost_max,delay_min,delay_likely,delay_max\n"
    "R1,Flood,30%,150,400,900,2,5,12\n"
)
COSTS = [["Item", "Min (£k)", "Likely (£k)", "Max (£k)"], ["Slab", 90, 100, 150], ["Roof", 5, 7, 8]]
RISKS = [row.split(",") for row in REGISTER.splitlines()]


@pytest.fixture
def load(write):
    def load(content, **options):
        name = "book.xlsx" if isinstance(content, dict) else "table.csv"
        return covary.load(write(name, content), **options)

    return load


def laws(target):
    return {name: law.text for name, law in zip(target.names, target.marginals, strict=True)}


def doubts(target):
    return " ".join(note for note in target.notes if note.kind != "info")


def pert(low, mode, high):
    share = (mode - low) / (high - low)
    return stats.beta(1 + 4 * share, 5 - 4 * share, loc=low, scale=high - low)


# Headings


@pytest.mark.parametrize(
    "header",
    [
        "Item,Min,Most Likely,Max",
        "Description,Low,Base,High",
        "Task,Optimistic,Likely,Pessimistic",
        "ID,MINIMUM,most_likely,Maximum",
        "Cost element,Min (£k),Most likely (£k),Max (£k)",
        "Activity,Best case [days],Best estimate [days],Worst case [days]",
        "name,cost_min,cost_ml,cost_max",
        "Risk,Cost (min),Cost (most likely),Cost (max)",
        "Work,MinCost,LikelyCost,MaxCost",
        "Item,Low estimate £,Estimate £,High estimate £",
        "Item,Low,Base cost,High",
        ",min,mode,max",
    ],
)
def test_three_points_are_a_pert_with_those_ends(load, header):
    target = load(f"{header}\nSlab,90,100,150")
    assert target.names == ("Slab",)
    chances = [0, 0.1, 0.5, 0.8, 1]
    close(target.marginals[0].ppf(chances), pert(90, 100, 150).ppf(chances), 1e-9)
    assert "The family pert was assumed" in told(target) and not doubts(target)


@pytest.mark.parametrize(
    ("header", "chances"),
    [
        ("Item,P10,P50,P90", [0.1, 0.5, 0.9]),
        ("Item,Low (P5),Median,High (P95)", [0.05, 0.5, 0.95]),
        ("Item,10th percentile,50th percentile,90th percentile", [0.1, 0.5, 0.9]),
    ],
)
@pytest.mark.parametrize("family", [None, "pert", "triangular"])
def test_percentiles_are_met_under_each_family(load, header, chances, family):
    target = load(f"{header}\nSlab,90,105,126", family=family)
    close(target.marginals[0].ppf(chances), [90, 105, 126], 1e-6)
    assert laws(target)["Slab"].startswith(family or "percentiles")


def test_a_mode_between_percentiles_and_a_median_between_ends(load):
    assert laws(load("Item,P10,Most likely,P90\na,1,2,6")) == {"a": "pert(p10=1, mode=2, p90=6)"}
    close(load("Item,Min,Median,Max\na,1,3,6").marginals[0].ppf([0, 0.5, 1]), [1, 3, 6], 1e-6)


def test_a_family_that_cannot_meet_the_median_says_so(load):
    assert not doubts(load("Item,P10,P50,P90\na,40,60,90", family="lognormal"))
    assert "misses their median: a" in doubts(load("Item,P10,P50,P90\na,40,60,90", family="normal"))
    with refused("line 2: input 'a': 1, 2 and 50 are more skewed than any pert"):
        load("Item,P10,P50,P90\na,1,2,50", family="pert")


def test_the_columns_may_come_in_any_order(load):
    target = load("Max,Base,Most likely,Min,Item\n150,95,100,90,Slab")
    assert laws(target) == {"Slab": "pert(90, 100, 150)"}
    assert "column 'Base'" in doubts(target)


def test_the_best_case_of_a_saving_is_its_highest(load):
    assert laws(load("Item,Optimistic,Likely,Pessimistic\na,9,5,2")) == {"a": "pert(2, 5, 9)"}


def test_equal_points_or_one_figure_are_a_constant(load):
    target = load(HEADER + "Fee,20,20,20\nPermit,,7,\nSlab,90,100,150")
    assert target.constant.tolist() == [True, True, False]
    assert [law.mean() for law in target.marginals[:2]] == [20, 7]


def test_a_header_of_two_rows(load):
    rows = [
        ["Risk register"],
        ["Risk", "Probability", "Cost (£k)", "", "", "Delay (weeks)", "", ""],
        ["", "", "Min", "Likely", "Max", "Min", "Likely", "Max"],
        ["Flood", 0.3, 150, 400, 900, 2, 5, 12],
    ]
    assert load({"Risks": rows}).derived == load(REGISTER).derived


def test_units_alone_tell_costs_from_delays(load):
    header = "Task,Min (£),Likely (£),Max (£),Min (days),Likely (days),Max (days)"
    target = load(f"{header}\nDig,4,5,9,1,2,3")
    assert laws(target) == {"Dig cost": "pert(4, 5, 9)", "Dig delay": "pert(1, 2, 3)"}


def test_a_matrix_of_inputs_called_low_and_high_is_still_a_matrix(write, cli):
    write("m.csv", "name,low,mid,high\nlow,1,,\nmid,0.2,1,\nhigh,0.1,0.3,1")
    assert "The matrix is valid" in cli("check", "m.csv").err


# Families


def test_a_row_comes_before_the_argument_and_that_before_the_setting(load):
    rows = [
        ["Item", "Min", "Likely", "Max", "Distribution"],
        ["a", 1, 2, 6],
        ["b", 1, 2, 7, "PERT"],
    ]
    book = {"Costs": rows, "Settings": [["family", "Triangle"]]}
    assert laws(load(book)) == {"a": "triangular(1, 2, 6)", "b": "pert(1, 2, 7)"}
    target = load(book, family="uniform")
    assert laws(target) == {"a": "uniform(low=1, high=6)", "b": "pert(1, 2, 7)"}
    assert "uniform was chosen for 1 of them" in told(target)


def test_the_flag_chooses_the_family(write, cli):
    write("t.csv", HEADER + "a,0,0,3")
    rows = pd.read_csv(
        io.StringIO(cli("sample", "t.csv", "-n", 20_000, "--family", "triangular", "--seed", 1).out)
    )
    close(rows["total"].mean(), 1, 5 * 0.707 / 20_000**0.5)  # A PERT's is 0.5.
    assert "triangular was chosen" in cli("check", "t.csv", "--family", "triangular").err


def test_a_row_may_have_a_whole_distribution_or_a_deviation(load):
    target = load(
        "name,distribution,low,mean,high,sd\n"
        "a,normal,,10,,2\nb,gamma(2, scale=3),,,,\nc,uniform,1,,2,"
    )
    assert laws(target) == {
        "a": "normal(mean=10, sd=2)",
        "b": "gamma(2, scale=3)",
        "c": "uniform(low=1, high=2)",
    }


def test_a_mean_that_is_taken_for_the_mode_is_warned_of(load):
    assert "need not be the mean" in doubts(load("Item,Min,Mean,Max\na,1,2,9"))


@pytest.mark.parametrize("sheet", ["OCGT", "CCGT", "sCO2", "sCO2_CCS", "CCGT_CCS"])
def test_the_engineers_workbook_loads_a_sheet_at_a_time(data, sheet):
    from python_calamine import CalamineWorkbook

    path = data / "userfiles/blis_three_point.xlsx"
    target = covary.load(f"{path}#{sheet}")
    rows = CalamineWorkbook.from_path(path).get_sheet_by_name(sheet).to_python()[1:]
    assert target.names == tuple(row[0] for row in rows)
    for law, (_, _, middle, family, low, high, *_) in zip(target.marginals, rows, strict=True):
        means = {
            "constant": middle,
            "triangle": (low + middle + high) / 3,
            "uniform": (low + high) / 2,
        }
        close(law.mean(), means[family], 1e-9)
    assert not doubts(target) and not target.outputs
    with refused("read one sheet, as in blis_three_point.xlsx#OCGT"):
        covary.load(path)


# Risks


def test_the_impacts_of_a_risk_occur_together_with_independent_sizes(load):
    n = 100_000
    rows = covary.sample(load(REGISTER), n, rng=1).to_pandas()
    cost, delay = rows["Flood cost"], rows["Flood delay"]
    same(cost > 0, delay > 0)
    same(cost > 0, rows["Flood"] == 1)
    close((cost > 0).mean(), 0.3, 5 * (0.21 / n) ** 0.5)
    hit = rows[cost > 0]
    assert stats.kstest(hit["Flood cost"], pert(150, 400, 900).cdf).pvalue > 1e-6
    assert stats.kstest(hit["Flood delay"], pert(2, 5, 12).cdf).pvalue > 1e-6
    close(hit["Flood cost"].corr(hit["Flood delay"]), 0, 5 / len(hit) ** 0.5)
    same(rows["total_cost"], cost)
    same(rows["total_delay"], delay)


def test_a_risk_may_lack_an_impact_or_be_certain(load):
    target = load(REGISTER + "R2,Strike,0.1,-,-,-,1,2,4\nR3,Rain,100%,1,2,3,,,")
    assert target.names == ("Flood", "Strike", "Rain cost")
    assert list(target.derived) == ["Flood cost", "Flood delay", "Strike delay"]


def test_risks_with_numbers_for_names_give_no_warning(load):
    target = load("No,Prob,Cost,Delay\n1,0.5,2,1\n2,0.5,1e-05,2")
    assert not doubts(target)
    rows = covary.sample(target, 100, rng=1).to_pandas()
    same(rows["total_cost"], 2 * rows["1"] + 1e-5 * rows["2"])


def test_a_risk_with_one_impact_is_an_event(load):
    target = load("Risk,Likelihood (%),Min,Likely,Max\nFlood,30,150,400,900")
    assert laws(target) == {"Flood": "event(0.3, pert(150, 400, 900))"}


def test_a_portfolio(load):
    target = load("obligor,pd,exposure,sector\nA,0.02,100,retail\nB,1%,100,retail\nC,0.5,200,oil")
    assert target.sections == {"retail": ("A", "B"), "oil": ("C",)}
    close([law.mean() for law in target.marginals], [2, 1, 100], 1e-12)
    assert target.outputs == {"total": "sum(`retail`, `oil`)"} and not doubts(target)


@pytest.mark.long
def test_the_time_to_read_a_portfolio_grows_with_its_size_and_no_faster(write):
    def seconds(count):
        rows = "".join(f"o{i},{i % 97 / 10},{1000 + i},s{i % 20}\n" for i in range(count))
        file = open_file(write("book.csv", "obligor,PD (%),exposure,sector\n" + rows))
        start = time.process_time()
        model = Estimate().read_model(file)
        assert len(model.marginals) == count
        return time.process_time() - start

    assert seconds(40_000) < 30 * seconds(4_000)


@pytest.mark.parametrize(
    ("table", "doubt"),
    [
        ("Risk,Probability,Cost,LGD\nA,0.02,100,45", "column 'LGD'"),
        ("obligor,pd,exposure,Loss rate\nA,0.02,100,0.4", "column 'Loss rate'"),
        ("obligor,pd,exposure,LGD\nA,0.02,100,0.4\nB,0.02,100,", "taken as 1: B"),
        (HEADER + "Slab,90,100,150\nContingency (10%),9,10,15", "as a contingency: line 3"),
        (HEADER + "Slab,2,3,5\nRoof,1,2,3\nFees,0.1,0.12,0.15", "a percentage: line 4"),
        (HEADER + "Slab,200,300,500\nSite,0.1,0.12,0.15", "a percentage: line 3"),
        ("Risk,Probability,Cost,Distribution\na,0.2,50,gamma(2)", "column 'Distribution'"),
        ("Item,Qty,Min,Likely,Max\na,20,1,2,3", "column 'Qty'"),
        ("Risk,Probability,Cost,Type\na,0.2,50,Opportunity", "marked 'opportunity': line 2"),
        ("Risk,Probability,Cost,Status\na,0.2,50,Open\nb,0.2,9,Closed", "marked 'closed': line 3"),
        ("Risk,Probability,Cost\na,0.2,50\nb,0.1,5\nc,,7", "always occur: c"),
        ("Risk,Probability,Cost\na,0.2,50\nb,0.1,\nc,0.1,4", "line 3 ('b, 0.1')"),
        ("Item,cost min,cost ml,cost max,time min,time max\na,1,2,3,4,5", "'time min', 'time max'"),
        ("Item,Distribution,Min,Likely,Max\na,constant,1,2,3", "low and high points out: a"),
        ("Item,qty min,qty ml,qty max,rate min,rate ml,rate max\na,1,2,3,4,5,6", "not multiply"),
    ],
)
def test_what_looks_as_if_it_should_change_the_law_is_warned_of(load, table, doubt):
    assert doubt in doubts(load(table))


def test_percentages_among_amounts_are_not_added_up(load):
    table = HEADER + "Slab,90,100,150\nFees,10%,12%,15%\n"
    target = load(table)
    assert not target.outputs
    assert "percentages among amounts: Fees" in doubts(target)

    with_total = table.replace("Max", "Max,formula,output") + "Price,,,,Slab * (1 + Fees),yes\n"
    s = covary.sample(load(with_total), 100, rng=1)
    close(s["Price"], s["Slab"] * (1 + s["Fees"]), 1e-12)


def test_small_amounts_and_tables_of_percentages_are_not_doubted(load):
    assert not doubts(load(HEADER + "Slab,2,3,5\nRoof,1,2,3\nFence,0.1,0.12,0.15"))
    assert not doubts(load(HEADER + "Wages,1%,2%,4%\nFees,2%,3%,5%"))


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [("LGD", "0.45", "1"), ("LGD (%)", "45", "100"), ("Loss given default", "45%", "100%")],
)
def test_a_loan_loses_its_exposure_times_its_lgd(load, heading, first, second):
    book = load(f"Borrower,PD,EAD,{heading}\nMill,0.02,1100,{first}\nYard,0.01,300,{second}")
    texts = [law.text for law in book.marginals]
    assert texts == ["event(0.02, constant(495))", "event(0.01, constant(300))"]
    assert book.measure == "gaussian"
    assert not doubts(book)


def test_an_item_costs_its_quantity_times_its_rate(load, tmp_path):
    rows = "Slab,500,m2,90,100,150\nCredit,-2,t,10,20,60\nNone,0,t,1,2,3\nSite,3,week,,70,"
    target = load("Item,Qty,Unit,Min rate,Likely rate,Max rate\n" + rows)
    close([law.mean() for law in target.marginals], [500 * 640 / 6, -2 * 25, 0, 210], 1e-6)
    assert not doubts(target)
    target.save(tmp_path / "model.toml")
    first, second = (
        covary.sample(own, 50, rng=1) for own in (target, covary.load(tmp_path / "model.toml"))
    )
    same(first["total"], second["total"])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("obligor,pd,exposure,LGD\nA,0.02,100,45", "its LGD is 45"),
        ("Item,Base cost,Low,High\nSlab,1000,-10%,25%", "not as percentages"),
        ("obligor,PD (%),exposure\nA,0.5,100", "as in 0.5%"),
    ],
)
def test_a_percentage_that_cannot_be_read_names_the_way_out(load, table, cause):
    with pytest.raises(covary.CovaryError, match=cause):
        load(table)


# Headings of sections, and totals

ITEMS = "Slab,90,100,150\nFrame,200,240,330\nRoof,40,45,70\n"
SUM = "330,385,550"
MORE = "Pumps,11,12,19\nPipes,21,23,31\n"
NAMES = ("Slab", "Frame", "Roof", "Pumps", "Pipes")


@pytest.mark.parametrize(
    "label",
    [
        "Subtotal",
        "Civil sub-total",
        "Civil total",
        "Total civil works",
        "TOTAL (civil)",
        "",
        "Civil",
    ],
)
def test_headings_and_totals_are_no_items(load, label):
    target = load(f"{HEADER}Civil,,,\n{ITEMS}{label},{SUM}\nPlant,,,\n{MORE}Grand total,,420,")
    assert target.names == NAMES
    assert target.sections == {"Civil": NAMES[:3], "Plant": NAMES[3:]}
    assert "as totals of other rows: lines 6" in told(target)
    assert "headings of sections: lines 2 ('Civil'), 7 ('Plant')" in told(target)
    assert not doubts(target)


def test_remarks_scores_and_worked_out_means_give_no_warning(load):
    target = load(
        "Risk,Prob,Impact,Min (days),Likely (days),Max (days),Expected,Notes\n,-,,,,,,\n"
        "Site,,,,,,,checked\nFlood,0.1,4,2,5,12,0.57,checked\n* In working days\n```"
    )
    assert laws(target) == {"Flood": "event(0.1, pert(2, 5, 12))"}
    assert target.sections == {"Site": ("Flood",)} and not doubts(target)


def test_a_median_beside_a_column_of_distributions_is_a_point(load):
    target = load("name,distribution,min,median,max\na,triangular,0,1,2")
    close(target.marginals[0].ppf([0, 0.125, 1]), [0, 0.5, 2], 1e-9)


def test_totals_that_were_never_calculated_are_passed_over(load):
    assert load({"Costs": [*COSTS, ["Total", "=SUM(B2:B3)", "=1", "=2"]]}).names == ("Slab", "Roof")


def test_codes_show_which_rows_are_parents(load):
    target = load(
        "WBS,Description,Min,Likely,Max\n1,Civil,3,5,9\n1.1,Slab,1,2,4\n1.2,Roof,2,3,5\n"
        "2,Plant,,,\n2.1,Pumps,7,8,9"
    )
    assert target.sections == {"Civil": ("Slab", "Roof"), "Plant": ("Pumps",)}
    assert target.names == ("Slab", "Roof", "Pumps") and not doubts(target)


@pytest.mark.parametrize(
    ("rows", "names", "doubt"),
    [
        (f"{ITEMS}Building,{SUM}\n{MORE}", NAMES, "seems to be a total of other rows: line 5"),
        (f"Building,{SUM}\n{ITEMS}{MORE}", NAMES, "seems to be a total of other rows: line 2"),
        (f"{ITEMS}Total with fees,400,450,600", NAMES[:3], "seems to be a total"),
        (f"{MORE}Fees total,1,2,3", (*NAMES[3:], "Fees total"), "Counted, though"),
        (f"{MORE}Plant,32,35,50", (*NAMES[3:], "Plant"), "Counted, though it may be a total"),
        (f"{MORE}Total station,1,2,3", (*NAMES[3:], "Total station"), "Counted, though"),
        (f"{ITEMS}Piling,,,\n{MORE}", NAMES, "has no estimate: line 5 ('Piling')"),
        (f"A,,,\n{ITEMS}\nB,,,\nx,1,2,3\nPiling,,,\ny,1,2,4", (*NAMES[:3], "x", "y"), "'Piling'"),
        (f"{ITEMS}Piling,,,", NAMES[:3], "line 5 ('Piling')"),
        (f"{ITEMS}# Piling,1,2,3", NAMES[:3], "makes a comment"),
    ],
)
def test_an_ambiguous_row_is_warned_of(load, rows, names, doubt):
    target = load(HEADER + rows)
    assert target.names == names and doubt in doubts(target)


def test_a_lump_sum_is_an_item(load):
    target = load(f"{HEADER}{MORE}Provisional sum,50,60,90\nLump sum,3,3,3")
    assert target.names[2:] == ("Provisional sum", "Lump sum") and not doubts(target)


def test_a_median_goes_with_the_other_percentiles(load):
    target = load("Item,Min,P10,P50,P90,Max\na,0,1,2,4,9")
    assert laws(target) == {"a": "percentiles(p10=1, p50=2, p90=4)"}
    assert "columns 'Min', 'Max'" in doubts(target)


def test_a_heading_that_is_named_like_a_unit_is_no_row_of_units(load):
    assert load(f"{HEADER}Days,,,\n{MORE}").sections == {"Days": NAMES[3:]}


def test_backticks_make_a_row_an_item(load):
    target = load(f"{HEADER}{ITEMS}`Total`,{SUM}\n`# 2 pump`,1,2,3")
    assert target.names == (*NAMES[:3], "Total", "# 2 pump") and not doubts(target)


def test_a_risk_may_be_a_total_loss(load):
    target = load("Risk,Probability,Cost\nFire,0.1,5\nTotal loss of ship,0.01,900\nTotal,,905")
    assert target.names == ("Fire", "Total loss of ship") and not doubts(target)


def test_merged_cells_of_sections_run_on(load):
    target = load("Category,Item,Min,Likely,Max\nCivil,a,1,2,3\n,b,1,2,4\nPlant,c,1,2,5\n,d,1,2,6")
    assert target.sections == {"Civil": ("a", "b"), "Plant": ("c", "d")}


def test_a_repeated_name_takes_its_section(load):
    target = load(f"{HEADER}Civil,,,\nLabour,1,2,3\nPlant,,,\n{HEADER}Labour,2,3,4")
    assert target.names == ("Labour (Civil)", "Labour (Plant)")


def test_a_section_with_the_name_of_an_item_is_still_summed_whole(load):
    target = load("Item,Group,Min,Likely,Max\nSteel,steel,1,2,3\nBolts `M8`,steel,4,5,9")
    assert list(target.sections) == ["steel (section)"]
    steel, bolts, total = covary.sample(target, 20, rng=1).values.T
    same(total, steel + bolts)


# Workbooks


def test_costs_and_risks_are_one_model_with_a_total_of_each_kind(load):
    target = load({"Costs": COSTS, "Risks": RISKS, "Correlation": [["Slab", "Roof", 0.5]]})
    assert target.measure == "spearman" and target.correlation.values[0, 1] == 0.5
    rows = covary.sample(target, 1000, rng=1).to_pandas()
    close(rows["total_cost"], rows["Slab"] + rows["Roof"] + rows["Flood cost"], 1e-9)
    same(rows["total_delay"], rows["Flood delay"])
    assert "'total_cost' is the sum of 2 rows in the sheet Costs and 1 row of cost" in told(target)
    assert not doubts(target)


def test_sheets_with_the_same_headings_may_be_of_different_kinds(load):
    header = ["Item", "Min", "Likely", "Max"]
    book = {"Costs": [header, ["a", 1, 2, 3]], "Schedule": [header, ["b", 1, 2, 3]]}
    assert load(book).outputs == {"total_cost": "sum(`a`)", "total_delay": "sum(`b`)"}
    assert "Sheet1 were taken for costs" in doubts(load({"Sheet1": book["Costs"], "Risks": RISKS}))


def test_costs_before_and_after_are_not_added_up(load):
    header = "Item,old cost min,old cost ml,old cost max,new cost min,new cost ml,new cost max"
    assert list(load(f"{header}\na,1,2,3,4,5,6").outputs) == ["total_old_cost", "total_new_cost"]


def test_a_summary_sheet_is_not_counted_again(load):
    summary = [COSTS[0], ["Costs", 95, 107, 158]]
    target = load({"Front": summary, "Costs": COSTS})
    assert target.names == ("Slab", "Roof") and not doubts(target)
    target = load({"Summary": [*summary, ["Fees", 1, 2, 3]], "Costs": COSTS})
    assert target.names == ("Slab", "Roof") and "another sheet: Fees" in doubts(target)


def test_a_stated_output_replaces_the_totals(load):
    target = load(
        "Item,Section,Min,Likely,Max,Formula,Output\na,civil,1,2,3,,\nb,civil,1,2,4,,\n"
        "Fees,,,,,0.1 * sum(civil),\nBid,,,,,sum(civil) + Fees,yes"
    )
    assert target.outputs == {"Bid": "sum(civil) + Fees"} and list(target.derived) == ["Fees"]


def test_a_formula_is_in_the_total_unless_it_is_one(load):
    rows = "Item,Min,Likely,Max,Formula\na,1,2,3,\nFees,,,,0.1 * a\n"
    assert load(rows).outputs == {"total": "sum(`a`, `Fees`)"}
    assert load(rows + "Total,,,,a + Fees").outputs == {"Total": "a + Fees"}


def test_a_sum_over_risks_with_several_impacts_is_warned_of(load):
    table = "Risk,Group,Prob,Cost,Delay,Formula\na,site,0.1,5,2,\nTotal,,,,,sum(site)"
    assert "counts as 1 or 0" in doubts(load(table))


def test_the_measure_is_said_to_be_assumed_only_if_it_was(load):
    assert "assumed to be Spearman" in told(load({"Costs": COSTS}))
    for target in (
        load({"Costs": COSTS}, measure="pearson"),
        load({"Costs": COSTS, "settings": [["measure", "pearson"]]}),
    ):
        assert target.measure == "pearson" and "Spearman" not in told(target)


def test_a_matrix_of_codes_is_not_passed_over(load):
    risks = [*RISKS, ["R2", "Fire", 0.1, 1, 2, 3]]
    with refused("sheet Links: 'R1' is not an input. Choose from Flood"):
        load({"Risks": risks, "Links": [["R1", "R2", 0.3]]})


def test_a_saved_estimate_draws_the_same_rows(load):
    target = load({"Costs": COSTS, "Risks": RISKS})
    target.save("model.toml")
    again = covary.load("model.toml")
    same(covary.sample(again, 50, rng=1).values, covary.sample(target, 50, rng=1).values)


def test_a_table_of_distributions_is_read_as_it_always_was(load):
    target = load("name,distribution,min,mode,max\na b,gamma(2),1,2,3\nc,a b,,,")
    assert (
        laws(target) == {"a b": "gamma(2)"} and target.measure == "pearson" and not target.outputs
    )
    target = load({"inputs": [["name", "distribution"], ["a", "gamma(2)"]], "Costs": COSTS})
    assert target.names == ("a",)
    with warned("not read: Costs. Estimates are not read beside"):
        covary.sample(target, 10)


def test_the_starter_estimate_runs_to_its_totals_with_no_doubt(write, cli):
    assert "covary sample estimate.xlsx" in cli("init", "--estimate").err
    target = covary.load("estimate.xlsx")
    assert list(target.sections) == ["Civil", "Services", "Fees"] and not doubts(target)
    done = cli("sample", "estimate.xlsx", "-n", 1000, "-o", "rows.csv", "--strict")
    assert done.status == 0 and done.err.startswith("exact") and "P80" in done.err
    assert list(pd.read_csv("rows.csv"))[-2:] == ["total_cost", "total_delay"]
    assert cli("init", "estimate.toml", "--estimate").status == 2


# Refusals


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (HEADER + "a,5,2,9", "line 2: input 'a': 'Min', 'Most Likely', 'Max' are 5, 2, 9. Put"),
        (HEADER + "a,1,,9", "no number under 'Most Likely'"),
        (HEADER + "a,1,2,", "no number under 'Max'"),
        (HEADER + "a,1,TBC,9", "line 2, column 3 holds 'TBC'"),
        (HEADER + "a,1,5,2,5,3,5", "more cells than the header"),
        (HEADER + "a,1,2,3\n,4,5,6", "line 3 has an estimate and no name"),
        (HEADER + "a,1,2,3\na,1,2,4", "'a' is on line 2 and on line 3. Rename one"),
        (REGISTER.replace("150", "150 min"), "line 2, column 4 holds '150 min'"),
        (HEADER, "a header and no estimates"),
        (HEADER + "a,1,2,3\n" + REGISTER, "line 3 is the header of a second table"),
        ("Item,P10,P50,P90\na,1,1,3", "line 2: input 'a': percentiles: p10=1 must be below"),
        ("Item,Min,Likely,Max,Max\na,1,2,3,4", "say the same thing: 'Max', 'Max'"),
        ("Item,Low (%),Base (£),High (%)\na,1,2,3", "differ in their units"),
        ("Item,Min,Likely,Max,Family\na,1,2,3,normal", "normal is set by percentiles"),
        ("Item,Min,Likely,Max,Family\na,1,2,3,prt", "'prt'. Choose from pert"),
        ("Item,Min,Likely,Max,Family\na,1,2,3,gamma(2)", "has its own parameters"),
        ("Item,Min,Likely,Max,Family\na,1,2,3,\nb,,,,sum(a)", "goes in a column 'formula'"),
        ("Risk,Prob,Min,Max,Family\na,0.1,,,event(0.1, 5)", "has a probability too"),
        ("Risk,Likelihood,Impact\na,4,5", "its probability is 4, outside"),
        ("Risk,Old probability,New probability,Cost\na,0.2,0.1,5", "say the same thing"),
        (
            {"A": COSTS, "B": [["Item", "Min", "ML", "Max"], ["", "£", "£", "£"], ["x", 1, 2, 3]]},
            "different units: '£k' in the sheet A, '£' in the sheet B",
        ),
        ({"A": [*COSTS, ["x", 1, "=B1", 3]]}, "A!C4 holds '=B1', a formula that was never"),
        ({"A": [*COSTS, ["Flood cost", 1, 2, 3]], "B": RISKS}, "A, row 4 and B, row 2 each give"),
        ({"A": COSTS, "settings": [["family", "bell"]]}, "the sheet settings: .*bell"),
    ],
)
def test_bad_estimates_are_refused(load, table, message):
    with refused(message):
        load(table)


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_check_shows_the_nearest_layout_too(write, cli, name):
    table = "Item,Min,Max\na,1,3\nb,2,4"
    rows = [line.split(",") for line in table.splitlines()]
    write(name, table if name == "t.csv" else {"Costs": rows})
    assert "is a three-point estimate, but" in cli("check", name).err


def test_a_family_is_refused_where_it_would_do_nothing(load):
    with refused("no three-point estimates, so it takes no family"):
        load("name,distribution\na,gamma(2)", family="pert")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("Item,Min,Max\na,1,3", "three-point estimate, but it has no column for 'Most likely'"),
        ("Item,Min (£k),Max (£k)\na,1,3", "no column for 'Most likely'"),
        ("Item,P10,P50,Top\na,1,2,3", "table of percentiles, but it has no column for 'P90'"),
        ("Risk,Odds,Impact\na,0.1,3", "risk register, but it has no column for 'Probability'"),
        ("Risk,Probability,Min,Max\na,0.1,1,3", "risk register, but it has no column for 'Most"),
        ("variable,law\na,1", "table of distributions, but it has no column for 'distribution'"),
        ({"Cover": [["Depot"]], "Costs": [["Item", "Low", "High"], ["a", 1, 2]]}, "Costs, row 1"),
    ],
)
def test_a_table_that_fits_no_layout_is_shown_the_nearest_which_loads(load, table, message):
    with refused(message) as caught:
        load(table)
    example = [line.strip() for line in str(caught.value).splitlines()[1:3]]
    assert np.isfinite(load("\n".join(example)).marginals[0].mean())
