"""Each figure on a plan's first page and in its explanations, read back from the words.

The truth is the reference LP, and the rule check at every start.
"""

import copy
import math
import re
from datetime import datetime, timedelta
from functools import cache
from itertools import groupby
from types import SimpleNamespace

import pytest

import planlib
from planlib import Plan, Site, report, studies
from planlib.site.rules.kinds import broken_rules
from tests.support import seeds
from tests.support.pages import JARGON, first_page, text
from tests.support.reference import reference_value
from tests.support.small_plants import STARTS, any_valid_plan, plant_tables

pytestmark = pytest.mark.parametrize(
    "seed",
    [pytest.param(seed, marks=pytest.mark.xdist_group(f"plant {seed}")) for seed in seeds(15)],
)
FIGURE = r"([+−]?[\d,]*\.?\d+)"
MOMENT = r"\d+ Jan 2027 \d\d:\d\d"
SLIGHT = 1e-5


@cache
def planned(seed):
    tables = plant_tables(seed)
    site = Site.from_dict(tables)
    result = planlib.solve(site, work_limit=0.02, gap=0.01, progress=False)
    in_use = any_valid_plan(site, seed)
    return SimpleNamespace(
        tables=tables,
        site=site,
        result=result,
        plan=dict(result.plan),
        in_use=in_use,
        sticks=studies.measure(result, in_use, few_moves=[1]),
        review=studies.review(result),
    )


def figure(pattern, words):
    """The figure that stands at # in the pattern, or None if the words lack it."""
    found = re.search(pattern.replace("#", FIGURE), words)
    return found and float(found[1].replace(",", "").replace("−", "-"))


def to_digits(value, digits):
    unit = 10 ** (math.floor(math.log10(abs(value) or SLIGHT)) + 1 - digits)
    return pytest.approx(value, abs=0.501 * unit + SLIGHT)


def day(moment):
    return 1 + (datetime.strptime(moment, "%d %b %Y %H:%M") - datetime(2027, 1, 4)) / timedelta(1)


def shipped(tables, plan):
    """All that ships goes by ship, so the objective gives the throughput."""
    penalties = [ship["shortfall_penalty"] * ship["quantity"] for ship in tables["shipments"]]
    penalty = max((ship["shortfall_penalty"] for ship in tables["shipments"]), default=0)
    value = reference_value(tables, plan)
    return None if value is None else (value + sum(penalties)) / (1 + penalty)


def with_piles(tables, change):
    changed = copy.deepcopy(tables)
    for pile in changed["stockpiles"]:
        pile |= change(pile)
    return changed


def cost(tables, plan, names):
    without = {key: start for key, start in plan.items() if key[0] not in names}
    return reference_value(tables, without) - reference_value(tables, plan)


def test_the_first_page(seed):
    case = planned(seed)
    tables = case.tables
    words = first_page(report.answer(case.result, case.sticks, review=case.review))
    assert not JARGON.search(words)

    advised = report.advised_plan(case.result, case.sticks).plan
    ships = shipped(tables, advised)
    assert figure("ships about # t in 10 days", words) == to_digits(ships, 3)
    assert figure("Planned # t", words) == to_digits(ships, 3)
    lost = shipped(tables, {}) - ships
    assert figure("Lost to shutdowns # t", words) == to_digits(lost, 2)

    value = reference_value(tables, case.plan)
    before = reference_value(tables, case.in_use)
    assert figure("(?:Gain|The full plan gains about) # t", words) == to_digits(value - before, 2)
    assert figure("gains about # t", words) in (None, to_digits(value - before, 2))
    gain = reference_value(tables, advised) - before
    more = ships - shipped(tables, case.in_use)
    said = figure(r"after penalties \(# t (?:more|less)", words)
    if said:
        assert said == to_digits(abs(more), 2) and (" t more is" in words) == (more > 0)
    elif "all of it in penalties" not in words:
        assert more == pytest.approx(gain, rel=0.11, abs=1e-3) or gain < SLIGHT
    distance = figure("within #% of the best", words) or 0
    assert distance + 1e-4 >= 100 * (case.result.bound - value) / case.result.bound

    for name, was, now in re.findall(r"Move (.*?) from (\d+) Jan 2027.*? to (\d+) Jan 2027", words):
        fewer = case.sticks.few_moves.plan
        assert [key[0] for key in fewer if fewer[key] != case.in_use[key]] == [name]
        assert (case.in_use[name, 1] // 1 + 3, fewer[name, 1] // 1 + 3) == (int(was), int(now))
        gain = reference_value(tables, fewer) - before
        assert figure("to gain about # t", words) == to_digits(gain, 2)
        assert 2 * gain + SLIGHT >= value - before and not broken_rules(case.site, fewer)
    assert ("Move " in words) == bool(case.sticks.few_moves)

    unbooked = tables | {"shipments": []}
    uncapped = shipped(unbooked, {}) - shipped(unbooked, advised)
    said = figure("the shutdowns would lose about # t", words)
    assert said == to_digits(uncapped, 2) if said else uncapped <= 1.1 * lost + 1e-4 * ships

    kept = shipped(with_piles(tables, lambda pile: {"final_minimum": pile["initial"]}), advised)
    assert (kept is None) == ("this plan cannot do it" in words)
    said = figure("began, the plan ships about # t less", words)
    assert said == to_digits(ships - kept, 2) if said else (kept or ships) >= ships * (1 - 1e-4)


def test_the_opening_stock(seed):
    case = planned(seed)
    words = text(report.what_it_hides(case.result, case.sticks))
    ore, shed = case.tables["stockpiles"]
    share = case.tables["splits"][0]["share"]
    flows = case.result.flows.groupby("link").flow.sum()
    # What ships is the yield of what was mined, and the rest must have been in stock.
    drawn = flows["shed>port"] - share * flows["pit>crusher"]
    assert figure("goes from # to", words) == to_digits(share * ore["initial"] + shed["initial"], 3)
    assert (figure("so up to # t", words) or 0) == to_digits(max(drawn, 0), 3)


def valid_starts(case, name):
    plans = {start: Plan(case.plan | {(name, 1): start}) for start in STARTS}
    return {start: plan for start, plan in plans.items() if not broken_rules(case.site, plan)}


def check_the_starts(case, name, words):
    plans = valid_starts(case, name)
    spells = [list(run) for valid, run in groupby(STARTS, plans.__contains__) if valid]
    listed = words.partition("It could start")[2]
    named = re.findall(MOMENT, listed.partition("held")[0])
    ends = [start for spell in spells for start in dict.fromkeys([spell[0], spell[-1]])]
    ends = ends if len(ends) <= 6 else [ends[0], ends[-1]]  # many spells are summed up
    assert list(map(day, named)) == (ends if len(plans) > 1 else [])

    own = reference_value(case.tables, plans.pop(case.plan[name, 1]))
    changes = [reference_value(case.tables, plan) - own for plan in plans.values()]
    equal = sum(abs(change) < SLIGHT for change in changes)
    if changes and max(changes) > SLIGHT:
        assert figure("would gain # t", words) == to_digits(max(changes), 3)
    elif changes and not equal:
        assert figure("loses at least # t", words) == to_digits(-max(changes), 3)
    elif changes:
        assert "Every start there" in words or figure("there, # (?:is|are) as good", words) == equal
        assert ("Every start there" in words) == (equal == len(changes))


def check_the_piles(case, names, words):
    """A pile is named only if more room in it makes the outage cheaper."""
    piles = re.findall(r"\b(ore|shed)\b", words.partition("While it lasts")[2])
    for name in piles:
        roomier = with_piles(
            case.tables,
            lambda pile, name=name: {
                "live_capacity": pile["live_capacity"] * (1 + (pile["name"] == name))
            },
        )
        assert cost(roomier, case.plan, names) < cost(case.tables, case.plan, names)


def check_an_explanation(case, outage, words):
    names = [case.site.operations[op].shutdown for op in outage.ops]
    lead = names[0]
    assert words.startswith(f"{lead}#1 starts on")
    assert day(re.search(MOMENT, words)[0]) == case.plan[lead, 1]
    assert all(f"{name}#1" in words for name in names[:4])
    assert (figure("costs # t", words) or 0) == to_digits(cost(case.tables, case.plan, names), 3)
    if len(names) > 1:
        alone = cost(case.tables, case.plan, [lead])
        assert (figure("would cost # t less", words) or 0) == to_digits(alone, 3)
    check_the_starts(case, lead, words)
    check_the_piles(case, names, words)


def test_the_costliest_outages(seed):
    case = planned(seed)
    items = re.findall(r"<li>(.*?)</li>", report.costliest(case.result, case.review).markup)
    assert items or cost(case.tables, case.plan, [name for name, _ in case.plan]) < SLIGHT
    for reasons, item in zip(case.review.costliest, items, strict=True):
        check_an_explanation(case, reasons.outage, text(item))


def test_why_in_a_poor_plan(seed):
    case = copy.copy(planned(seed))
    case.plan = dict(case.in_use)
    why = planlib.evaluate(case.site, case.in_use).explain(case.site.operations[seed % 5].label)
    check_an_explanation(case, why.reasons.outage, text(why._repr_html_()))


def test_a_free_date_loses_nothing(seed):
    case = planned(seed)
    words = text(report.free_dates(case.result, case.review))
    own = reference_value(case.tables, case.plan)
    rows = re.findall(rf" ([a-z][a-z ]+)#1 {MOMENT} ({MOMENT}) ({MOMENT})", words)
    assert rows or "None: moving" in words
    for name, first, last in rows:
        plans = valid_starts(case, name)
        for start in (day(first), day(last)):
            assert reference_value(case.tables, plans[start]) >= own - 2e-6 * abs(own)
