"""RAW files written field by field, against values worked out on paper from the format's definitions."""

import json
import re

import pytest
from pydantic_core import to_json

from gridclear.errors import InvalidInput
from gridclear.formats import read_files
from gridclear.formats.psse import layouts
from gridclear.parsing import parse
from gridclear.studies.clearing import STUDY

REVISIONS = (32, 33, 34, 35)
SECTIONS = {
    "system": "SYSTEM-WIDE",
    "bus": "BUS",
    "load": "LOAD",
    "shunt": "FIXED SHUNT",
    "gen": "GENERATOR",
    "branch": "BRANCH",
    "switch": "SYSTEM SWITCHING DEVICE",
    "transformer": "TRANSFORMER",
    "area": "AREA",
    "dc": "TWO-TERMINAL DC",
    "vsc": "VOLTAGE SOURCE CONVERTER",
    "table": "IMPEDANCE CORRECTION",
    "multi": "MULTI-TERMINAL DC",
    "grouping": "MULTI-SECTION LINE",
    "zone": "ZONE",
    "transfer": "INTER-AREA TRANSFER",
    "owner": "OWNER",
    "facts": "FACTS CONTROL DEVICE",
    "switched": "SWITCHED SHUNT",
    "gne": "GNE DEVICE",
    "machine": "INDUCTION MACHINE",
    "substation": "SUBSTATION",
}
SINCE = {"system": 34, "switch": 34, "machine": 33, "substation": 34}


def generator(bus, revision=33, limits="300,0"):
    return f"{bus},'1',0,0,90,-90,1,0,{'0,' * (revision == 35)}100,0,1,0,0,1,1,100,{limits}"


def branch(ends, revision=33, rating=0, rest=""):
    ratings = f"'A/B, C',{rating}" + ",0" * 11 if revision >= 34 else f"{rating},0,0"
    return f"{ends},'1',0,0.1,0,{ratings}{rest}"


def winding(revision=33, ratio=1, angle=0, table=0, control=0, kv=0):
    ratings = "60" + ",0" * (11 if revision >= 34 else 2)
    return f"{ratio},{kv},{angle},{ratings},{control},0,{'0,' * (revision == 35)}1.1,0.9,1.1,0.9,33,{table},0,0,0"


def raw(revision=33, comments=True, **given):
    """A triangle of equal reactances, with 150 MW of load at bus 3 and a limit of 60 MW from bus 1 to it."""
    records = {
        "system": 'GENERAL, THRSHZ=0.0001\nRATING, 1, "RATE1 ", "SET 1"',
        "bus": "1,'O'HARE',230,3\n2,'B/2',230\n3,'C, 3',115,2",
        "load": "3,'1',1,1,1,150",
        "gen": f"{generator(1, revision)}\n{generator(3, revision)}",
        "branch": "\n".join([branch("1,2", revision), branch("2,3", revision), branch("1,3", revision, 60)]),
    } | given
    keys = [key for key in SECTIONS if revision >= SINCE.get(key, 0)]
    lines = [f"0,100,{revision},0,0,50", "Title", ""]
    for key, following in zip(keys, [*keys[1:], None], strict=True):
        comment = f" / END OF {SECTIONS[key]} DATA" + (f", BEGIN {SECTIONS[following]} DATA" if following else "")
        lines += [*records.get(key, "").splitlines(), "0" + comment * comments]
    return "\n".join([*lines, "Q", ""])


def read(text, offers="id,price\nG1,10\nG2,40"):
    return read_files({"grid": text.encode()}, offers={"offers.csv": offers.encode()})


def cost(text, *offers):
    request = parse(STUDY.request, to_json({"market": read(text, *offers)["market"]}))
    return json.loads(to_json(STUDY.run(request)))["totals"]["cost"]


def network(text):
    return read(text)["market"]["network"]


def warnings(text):
    return " ".join(read(text)["warnings"])


def shunts(text):
    """MW drawn and MVAr injected, by bus."""
    market = read(text)["market"]
    drawn = {load["bus"]: load["mw"] for load in market["loads"] if load.get("shunt")}
    return [complex(drawn.get(bus["id"], 0), bus.get("shunt_mvar", 0)) for bus in market["network"]["buses"]]


def two_windings(revision=33, codes="1,1,1,0,0", impedance="0.01,0.1", second="1", **first):
    return f"1,3,0,'T',{codes}\n{impedance}\n{winding(revision, **first)}\n{second}"


@pytest.mark.parametrize("comments", [True, False])
@pytest.mark.parametrize("revision", REVISIONS)
def test_each_revision_clears_alike_with_no_warning(revision, comments):
    # Two thirds of what bus 1 sends take the direct line, so it sends 90 MW.
    assert cost(raw(revision, comments)) == pytest.approx(90 * 10 + 60 * 40)
    assert warnings(raw(revision, comments)) == ""


@pytest.mark.parametrize("revision", REVISIONS)
@pytest.mark.parametrize(
    "retype",
    [
        lambda text: text.replace(",", " "),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace(",", " , "),
        lambda text: text.replace("\n", ",\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", "\r\r\n") + "\x1a",
        lambda text: text.replace("'1'", "1").replace("'B/2'", '"B/2"').replace("0.1", "1.0D-1"),
        lambda text: text.replace(",0,", ",,").replace("0,100,3", ",,3", 1),
        lambda text: text.replace(" / END", " END"),
        lambda text: text.lower(),
        lambda text: "@!IC\n" + text.replace("DATA\n", "DATA\n@! I, 'ID\n\n / 1,2\n"),
    ],
)
def test_the_way_of_writing_changes_nothing(revision, retype):
    assert read(retype(raw(revision))) == read(raw(revision))


@pytest.mark.parametrize("revision", REVISIONS)
def test_records_may_stop_after_any_field(revision):
    values = (branch("1,3", revision, 60) + ",0,0,0,0,1,1,0,1,1").replace("'A/B, C'", "''").split(",")
    for count in range(values.index("60") + 1, len(values) + 1):
        assert network(raw(revision, branch=",".join(values[:count])))["lines"][0]["limit"] == 60, count
    values = winding(revision, 1.05).split(",")
    for count in range(4, len(values) + 1):
        line = network(raw(revision, transformer=f"1,3\n,0.1\n{','.join(values[:count])}\n1"))["lines"][-1]
        assert (line["limit"], line["tap_ratio"], line["reactance"]) == (60, 1.05, 0.1), count


def test_missing_output_limits_are_named():
    imported = read(raw(gen=f"1\n{generator(3, limits='9999,-9999')}"))
    assert [(unit.get("min_mw", 0), unit["max_mw"]) for unit in imported["market"]["offers"]] == [(0, 9999)] * 2
    assert [re.search(r"\((P.) .*'1', '3 1'", each)[1] for each in imported["warnings"]] == ["PB", "PT"]


def test_a_blank_line_is_a_winding_at_its_defaults():
    line = network(raw(transformer=two_windings(codes="2", ratio=253, second="\n")))["lines"][-1]
    assert (line["tap_ratio"], line["reactance"]) == pytest.approx((1.1, 0.1))


@pytest.mark.parametrize("comments", [True, False])
@pytest.mark.parametrize("revision", REVISIONS)
def test_q_may_end_the_file_anywhere_after_the_branches(revision, comments):
    lines = raw(revision, comments).splitlines()
    for count in range(lines.index(branch("1,3", revision, 60)) + 1, len(lines)):
        assert read("\n".join([*lines[:count], "Q"])) == read(raw(revision)), count


@pytest.mark.parametrize("comments", [True, False])
@pytest.mark.parametrize("revision", [33, 35])
def test_a_file_cut_at_any_place_is_never_read_silently_as_another_grid(revision, comments):
    table = "1,0.9,2,1.1,2" if revision == 33 else "1,0.9,2,0,1.1,2,0\n0,0,0"
    switched = "2,0,0,1,1,1,0,100,'',25" if revision == 33 else "2,'1',0,0,1,1,1,0,0,100,'',25"
    text = raw(revision, comments, transformer=two_windings(revision, table=1), table=table, switched=switched)
    whole = read(text)
    for size in range(1, len(text)):
        try:
            imported = read(text[:size])
        except InvalidInput:
            continue
        assert imported == whole or "cut off" in " ".join(imported["warnings"]), size


def test_a_file_needs_no_substations_and_no_q():
    assert read(raw(35).partition("0 / END OF SUBSTATION")[0]) == read(raw(35))


@pytest.mark.parametrize("section", ["SYSTEM-WIDE", "SYSTEM SWITCHING DEVICE"])
def test_comments_show_a_skipped_section(section):
    text = raw(34, system="", transformer=two_windings(34))
    skipped = re.sub(f"0 / END OF {section}.*\n", "", text).replace(f"BEGIN {section}", "BEGIN TRANSFORMER")
    assert read(skipped) == read(text)


def test_records_of_another_revision_are_told_apart():
    transformer, table = two_windings(33, table=1), "1,0.9,2,1.1,2"
    expected = read(raw(transformer=transformer, table=table))["market"]
    old = raw(transformer=transformer, table=table).replace("100,33", "100,34")
    assert read(old.replace("BEGIN BUS", ""))["market"] == expected
    gen = "\n".join(generator(bus, 35) + ",0,1,1,0,1,0,1,0,1,0,1" for bus in (1, 3))
    assert read(raw(34, gen=gen, transformer=two_windings(35, table=1), table=table))["market"] == expected


@pytest.mark.parametrize("revision", REVISIONS)
@pytest.mark.parametrize(
    ("points", "tap", "factor"),
    [
        ([(0.9, 0.5), (1, 1), (1.1, 2)], {"ratio": 1.025, "angle": 20}, 1.25),
        ([(0.9, 0.5), (1, 1), (1.1, 2)], {"ratio": 235.75, "codes": "2", "second": "115"}, 1.25),
        ([(-30, 1.6), (0, 1), (30, 1.3)], {"ratio": 1.025, "angle": -10}, 1.2),
        ([(0.9, 1.2), (1, 1), (1.1, 0.9)], {"ratio": 0.95}, 1.1),
        ([(0, 1), (30, 1.3)], {"angle": 10}, 1.1),
        ([(0.9, 0.5), (1, 0.8)], {"ratio": 1.05}, 0.8),
    ],
)
def test_a_correction_table_scales_the_impedance(revision, points, tap, factor):
    pairs = "7," + ",".join(f"{at},{value}" for at, value in points)
    triples = "7," + ",".join(f"{at},{value},0" for at, value in points)
    for table in [
        pairs,
        pairs + ",0,0" * (11 - len(points)),
        pairs + ",0,0" * 3,
        *[triples, triples + ",0,0,0"] * (revision >= 34),
    ]:
        text = raw(revision, transformer=two_windings(revision, table=7, **tap), table=table)
        line = network(text)["lines"][-1]
        assert (line["resistance"], line["reactance"]) == pytest.approx((0.01 * factor, 0.1 * factor)), table
        assert ("outside" in warnings(text)) == (factor == 0.8)


@pytest.mark.parametrize("comments", [True, False])
def test_a_complex_table_goes_on_over_lines_that_start_with_zero(comments):
    first = "1," + ",".join(f"{angle},3,0" for angle in range(-60, 0, 10))
    table = f"{first}\n0,1,0,20,2,0.4\n0,0,0\n2,0.9,1,0,1.1,1,0,0,0,0"
    line = network(raw(35, comments, transformer=two_windings(35, angle=10, table=1), table=table))["lines"][-1]
    # (0.01 + 0.1j) * (1.5 + 0.2j)
    assert (line["resistance"], line["reactance"]) == pytest.approx((-0.005, 0.152))


@pytest.mark.parametrize(("method", "arms"), [(0, [0.2, 0.3, 0.3]), (1, [0.075, 0.325, 0.425])])
def test_tables_of_three_windings_scale_the_arms_or_the_pairs(method, arms):
    # The arms are 0.2, 0.2 and 0.3. Winding 2's factor of 1.5 scales its arm, or X2-3 to 0.75.
    windings = [winding(35), winding(35, 1.05, table=1, control=-1), winding(35)]
    transformer = "\n".join([f"1,2,3,'T'{',' * 18}{method}", "0,0.4,,0,0.5,,0,0.5", *windings])
    lines = network(raw(35, transformer=transformer, table="1,1,1,0,1.1,2,0,0,0,0"))["lines"]
    assert [line["reactance"] for line in lines[3:]] == pytest.approx(arms)


def test_load_loss_and_nominal_voltages_are_converted():
    # 1.5 MW on 50 MVA is 0.03, so X is 0.04. The ratios are 1.1 * 220 / 230 and 126.5 / 115.
    transformer = two_windings(codes="3,3", impedance="1.5e6,0.05,50", ratio=1.1, kv=220, second="1,126.5")
    line = network(raw(transformer=transformer))["lines"][-1]
    assert (line["resistance"], line["reactance"], line["tap_ratio"]) == pytest.approx((0.0726, 0.0968, 22 / 23))


@pytest.mark.parametrize("revision", REVISIONS)
def test_line_shunts_count_at_their_ends_while_in_service(revision):
    lines = [branch("1,-3", revision, rest=",0.01,-0.2,0.03,0.4"), branch("1,2", revision, rest=",1,1,1,1,0")]
    text = raw(revision, branch="\n".join(lines), shunt="3,'1',1,2,5\n3,'2',0,9,9")
    assert shunts(text) == pytest.approx([1 - 20j, 0, 5 + 45j])
    assert cost(text) == pytest.approx(156 * 10)


@pytest.mark.parametrize(
    ("codes", "kv", "shunt"),
    [
        ("1,1,1,0.003,-0.02", 0, 0.3 - 2j),
        ("1,1,2,3e5,0.01", 0, 0.3 - 0.4j),  # 0.5 MVA, of which 0.3 MW
        ("1,1,2,3e5,0.01", 460, 0.075 - 0.1j),
        ("1,1,1,0.003,-0.02,2,'',0", 0, 0),
    ],
)
def test_magnetising_admittance_is_at_the_first_bus(codes, kv, shunt):
    text = raw(transformer=two_windings(codes=codes, impedance="0,0.1,50", kv=kv))
    assert shunts(text) == pytest.approx([shunt, 0, 0])


@pytest.mark.parametrize(("mode", "load"), [(0, (150, 20)), (1, (110, 15))])
def test_distributed_generation_lowers_a_load_while_it_is_on(mode, load):
    [found] = read(raw(34, load=f"3,'1',1,1,1,150,20,0,0,0,0,1,1,0,40,5,{mode}"))["market"]["loads"]
    assert (found["mw"], found["mvar"]) == load


@pytest.mark.parametrize("schedule", ["1,10,52.5,100", "1,10,-50,100", "2,10,500,100", "1,10,52.5,105,0,10"])
def test_a_dc_schedule_is_met_at_either_end_or_as_a_current(schedule):
    # 0.5 kA through 10 ohms, from 105 kV to 100 kV.
    [link] = network(raw(dc=f"'D',{schedule}\n1,1\n3,1"))["links"]
    assert (link["limit"], link["fixed_loss_mw"]) == pytest.approx((52.5, 2.5))


@pytest.mark.parametrize(("reactance", "expected"), [("", 0), ("0.0001", 0), ("0.02", 0.02)])
def test_a_switch_keeps_a_reactance_above_the_threshold(reactance, expected):
    assert network(raw(35, switch=f"1,2,'S',{reactance}"))["lines"][-1]["reactance"] == expected


SUBSTATION = "1,'YARD'\n1,'N1',1,1\n2,'N2',1,1\n0\n1,2,'1','S',2,{}\n0\n1,1,'M','1'\n0"


@pytest.mark.parametrize("comments", [True, False])
@pytest.mark.parametrize(
    ("section", "records", "words"),
    [
        ("load", "3,'1',1,1,1,150,0,0,0,0,0,1,1,{}", "INTRPT.*'3 1'"),
        ("load", "3,'1',1,1,1,150,0,0,0,0,0,1,1,0,0,0,0,'',{}", "after the last field of a load"),
        ("load", "3,'1',1,1,1,150\n3,'1',{}", "same buses and id.*'3 1'"),
        ("gen", generator(1, 35) + ",{}\n" + generator(3, 35), "BASLOD.*'1 1'"),
        ("gen", generator(1, 35) + ",0,1,1,{}\n" + generator(3, 35), "O2.*'1 1'"),
        ("branch", "1,3,'1',0,0.1,0,'',0,{}", "later ratings.*'1-3 1'"),
        ("transformer", two_windings(35, control="{}"), "COD.*'1-3 T'"),
        ("transformer", two_windings(35, table="{}"), "TAB.*'1-3 T'"),
        ("area", "1,0,{},10,'A'", "PDES"),
        ("transfer", "1,2,'A',{}", "PTRAN.*'1-2'"),
        ("dc", "'D',{},0,5,100\n1,1,0,0,2\n3,1", "schedule.*'D'.*RC"),
        ("vsc", "'V',{},1\n1,1,1,300\n3,2,1,80", "VSC.*'V'"),
        ("multi", "'M',2,1,1,{}\n1,2\n3,2\n1,1\n1,2", "MULTI-TERMINAL.*'M'"),
        ("facts", "'F',1,2,{},50", "FACTS.*'F'"),
        ("switched", "2,'1',{},0,1,1,1,0,0,100,'',25", "MODSW.*'2 1'"),
        ("gne", "'G','MODEL',1,2,1,1,0\n{},1,2\n0\n0", "GNE.*'G'"),
        ("machine", "2,'1',{}", "INDUCTION.*'2'"),
    ],
)
def test_what_is_left_out_is_named_unless_it_is_off(section, records, words, comments):
    assert re.search(words, warnings(raw(35, comments, **{section: records.format(1)})))
    assert warnings(raw(35, comments, **{section: records.format(0)})) == ""


def test_substations_are_named_only_where_a_switch_is_open():
    assert warnings(raw(35, substation=SUBSTATION.format(1), zone="1,'Z'", owner="1,'O'", grouping="1,3,'&1'")) == ""
    assert re.search("SUBSTATION.*'YARD'", warnings(raw(35, substation=SUBSTATION.format(0))))


def test_ratings_as_currents_and_records_past_the_end_are_named():
    assert "NXFRAT" in warnings(raw().replace("33,0,0", "33,0,1"))
    assert "after the Q" in warnings(raw() + "1,2,3")
    assert "after the last section" in warnings(raw().replace("Q\n", "1,2,3\nQ"))


def test_every_listed_field_is_in_its_record():
    for layout in (each for each in vars(layouts).values() if isinstance(each, layouts.Layout)):
        assert {*layout.accounted_for, *layout.others, *layout.effects} <= layout.positions(35).keys(), layout.label


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (raw(branch="1,3,'1',0"), "Line 14 .*branch record has no X"),
        (raw(branch="1,9,'1',0,0.1"), "bus 9, which is missing"),
        (raw(branch="1,3,'1',0,nan"), "'nan' for X"),
        (raw(bus="1,'A'\n1,'B'"), "repeats the number 1"),
        (raw(area="\x1b[31m0\x1b[0m"), "colour codes"),
        (raw(bus="1,'A,230"), "quote.*not closed"),
        (raw(35, gen=generator(1, 33)), "100 for STAT"),
        (raw(table="1,1.1,1,0.9,2"), "rising ratios"),
        (raw(comments=False, transformer="1,3\n0,0.1\n1"), "ratio .WINDV. of 0"),
        (raw(transformer=two_windings(codes="1,3", impedance="1e9,0.1")), "load loss"),
        (raw(vsc="'V',0\n1,1"), "middle of a record"),
        (re.sub("0 / END OF LOAD.*\n", "", raw()), "no 0 has ended the LOAD data"),
        (raw().partition(",230\n")[0], "cut off in its BUS"),
    ],
)
def test_a_fault_is_refused_with_its_cause(text, words):
    with pytest.raises(InvalidInput, match=words):
        read(text)
