"""The fields of each RAW record, by revision. A field that is neither read nor harmless is warned of by name."""

from dataclasses import dataclass, field
from functools import cached_property

TEXTS = frozenset(["NAME", "ID", "CKT", "VECGRP", "LOADTYPE", "RMIDNT", "ARNAME", "TRID", "METER", "DGENM"])


def _numbered(pattern: str, last: int, first: int = 1) -> str:
    return " ".join(pattern.replace("#", str(number)) for number in range(first, last + 1))


@dataclass(frozen=True, eq=False)
class Layout:
    label: str
    orders: dict[int, str]  # the fields in their order, from each revision on
    read: dict[str, float | None]  # with their defaults; None where there is none, or it depends on other fields
    harmless: str
    others: dict[str, float] = field(default_factory=dict)  # the defaults of the other fields, where they are not 0
    effects: dict[str, str] = field(default_factory=dict)  # what it means to leave one out

    def positions(self, revision: int) -> dict[str, int]:
        return self._positions[max(since for since in self.orders if since <= revision)]

    @cached_property
    def _positions(self) -> dict[int, dict[str, int]]:
        return {since: {name: at for at, name in enumerate(order.split())} for since, order in self.orders.items()}

    @cached_property
    def accounted_for(self) -> frozenset[str]:
        return frozenset([*self.read, *self.harmless.split()])


_OWNERS = _numbered("O# F#", 4)
_RATINGS = _numbered("RATE#", 12)  # RATEA to RATEC before revision 34
_LATER_RATINGS = _numbered("RATE#", 12, 2)
_OWNED = "give the owners in a table"

CASE = Layout(
    "case",
    {32: "IC SBASE REV XFRRAT NXFRAT BASFRQ"},
    read={"IC": 0, "SBASE": 100, "REV": 0, "XFRRAT": 0, "NXFRAT": 0},
    harmless="BASFRQ",
)
BUS = Layout(
    "bus",
    {32: "I NAME BASKV IDE AREA ZONE OWNER VM VA NVHI NVLO EVHI EVLO"},
    read={"I": None, "BASKV": 0, "IDE": 1, "NVHI": 1.1, "NVLO": 0.9},
    harmless="NAME AREA ZONE OWNER VM VA EVHI EVLO",
)
LOAD = Layout(
    "load",
    {32: "I ID STATUS AREA ZONE PL QL IP IQ YP YQ OWNER SCALE INTRPT DGENP DGENQ DGENM LOADTYPE"},
    read={"I": None, "STATUS": 1} | dict.fromkeys(["PL", "QL", "IP", "IQ", "YP", "YQ", "DGENP", "DGENQ", "DGENM"], 0),
    harmless="ID AREA ZONE OWNER SCALE LOADTYPE",
    effects={"INTRPT": "interruptible loads are fixed"},
)
FIXED_SHUNT = Layout(
    "fixed shunt", {32: "I ID STATUS GL BL"}, read={"I": None, "STATUS": 1, "GL": 0, "BL": 0}, harmless="ID"
)
GENERATOR = Layout(
    "generator",
    {
        32: f"I ID PG QG QT QB VS IREG MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB {_OWNERS} WMOD WPF NREG",
        35: f"I ID PG QG QT QB VS IREG NREG MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB BASLOD {_OWNERS} WMOD WPF",
    },
    read={"I": None, "QT": 9999, "QB": -9999, "STAT": 1, "PT": 9999, "PB": -9999, "WMOD": 0},
    harmless="ID PG QG VS IREG NREG RMPCT MBASE ZR ZX RT XT GTAP F1 F2 F3 F4 WPF",
    others={"O1": 1},
    effects={"BASLOD": "base-load units move between PB and PT"} | dict.fromkeys(["O1", "O2", "O3", "O4"], _OWNED),
)
BRANCH = Layout(
    "branch",
    {
        32: f"I J CKT R X B RATE1 RATE2 RATE3 GI BI GJ BJ STAT MET LEN {_OWNERS}",
        34: f"I J CKT R X B NAME {_RATINGS} GI BI GJ BJ STAT MET LEN {_OWNERS}",
    },
    read={"I": None, "J": None, "X": None, "STAT": 1} | dict.fromkeys(["R", "B", "RATE1", "GI", "BI", "GJ", "BJ"], 0),
    harmless=f"CKT NAME {_LATER_RATINGS} MET LEN {_OWNERS}",
)
SWITCH = Layout(
    "switching device",
    {32: f"I J CKT X {_RATINGS} STAT NSTAT MET STYPE NAME"},
    read={"I": None, "J": None, "X": 0, "RATE1": 0, "STAT": 1},
    harmless=f"CKT {_LATER_RATINGS} NSTAT MET STYPE NAME",
)
TRANSFORMER = Layout(
    "transformer",
    {32: f"I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT {_OWNERS} VECGRP ZCOD"},
    read={"I": None, "J": None, "K": 0, "CW": 1, "CZ": 1, "CM": 1, "MAG1": 0, "MAG2": 0, "STAT": 1, "ZCOD": 0},
    harmless=f"CKT NMETR NAME {_OWNERS} VECGRP",
)
PAIRS = ("1-2", "2-3", "3-1")
IMPEDANCES = Layout(
    "transformer",
    {32: "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 VMSTAR ANSTAR"},
    read={name + pair: default for pair in PAIRS for name, default in (("R", 0), ("X", None), ("SBASE", 0))},
    harmless="VMSTAR ANSTAR",
)
WINDING = Layout(
    "transformer winding",
    {
        32: "WINDV NOMV ANG RATE1 RATE2 RATE3 COD CONT RMA RMI VMA VMI NTP TAB CR CX CNXA",
        34: f"WINDV NOMV ANG {_RATINGS} COD CONT RMA RMI VMA VMI NTP TAB CR CX CNXA NODE",
        35: f"WINDV NOMV ANG {_RATINGS} COD CONT NODE RMA RMI VMA VMI NTP TAB CR CX CNXA",
    },
    read={"WINDV": None, "NOMV": 0, "ANG": 0, "RATE1": 0, "COD": 0, "TAB": 0},
    harmless=f"{_LATER_RATINGS} CONT NODE RMA RMI VMA VMI NTP CR CX CNXA",  # COD warns of the control as a whole
)
# The second of two windings has only these. Some writers repeat the first one's other fields after them.
SECOND_WINDING = Layout(
    "transformer winding",
    WINDING.orders,
    read={"WINDV": None, "NOMV": 0},
    harmless=f"RATE1 {WINDING.harmless}",
)
AREA = Layout(
    "area",
    {32: "I ISW PDES PTOL ARNAME"},
    read={},
    harmless="I ISW PTOL ARNAME",
    effects={"PDES": "the market sets the flows between areas"},
)
TRANSFER = Layout(
    "inter-area transfer",
    {32: "ARFROM ARTO TRID PTRAN"},
    read={},
    harmless="ARFROM ARTO TRID",
    effects={"PTRAN": "the market sets the flows between areas"},
)
DC_LINE = Layout(
    "two-terminal DC",
    {32: "NAME MDC RDC SETVL VSCHD VCMOD RCOMP DELTI METER DCVMIN CCCITMX CCCACC"},
    read=dict.fromkeys(["MDC", "RDC", "SETVL", "VSCHD", "RCOMP"], 0),
    harmless="NAME VCMOD DELTI METER DCVMIN CCCITMX CCCACC",
)
# The fields after these only set the reactive power, which every DC line is warned of.
CONVERTER = Layout(
    "DC converter",
    {32: "IP NB ANMX ANMN RC"},
    read={"IP": None},
    harmless="NB ANMX ANMN",
    effects={"RC": "converters lose no power"},
)
SWITCHED_SHUNT = Layout(
    "switched shunt",
    {
        32: f"I MODSW ADJM STAT VSWHI VSWLO SWREG RMPCT RMIDNT BINIT {_numbered('N# B#', 8)} NREG",
        35: f"I ID MODSW ADJM STAT VSWHI VSWLO SWREG NREG RMPCT RMIDNT BINIT {_numbered('S# N# B#', 8)}",
    },
    read={"I": None, "MODSW": 1, "STAT": 1, "BINIT": 0},
    harmless=f"ID ADJM VSWHI VSWLO SWREG NREG RMPCT RMIDNT {_numbered('S# N# B#', 8)}",  # as for COD, by MODSW
)
