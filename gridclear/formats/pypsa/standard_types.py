"""The figures of PyPSA 1.2's standard types, which it leaves out of an export, and a folder's own types."""

from typing import NamedTuple

from gridclear.formats.pypsa.component import Component


class LineType(NamedTuple):
    r_per_length: float  # ohm/km
    x_per_length: float  # ohm/km
    c_per_length: float  # nF/km
    f_nom: float = 50  # Hz


class TransformerType(NamedTuple):
    s_nom: float  # MVA
    vsc: float  # short-circuit voltage, %
    vscr: float  # its real part, %
    pfe: float  # iron loss, kW
    i0: float  # no-load current, %
    phase_shift: float  # degrees
    tap_step: float  # %
    tap_neutral: float = 0


def line_types(own: list[Component]) -> dict[str, LineType]:
    """The standard types, and over them the rows of line_types.csv."""
    defaults = LineType(0, 0, 0)._asdict()
    return _LINES | {row.name: LineType(*(row.number(*each) for each in defaults.items())) for row in own}


def transformer_types(own: list[Component]) -> dict[str, TransformerType]:
    """The standard types, and over them the rows of transformer_types.csv."""
    for row in own:
        if abs(row.number("vscr")) > abs(row.number("vsc")):
            raise row.error("vscr must not be above vsc")
    return _TRANSFORMERS | {
        row.name: TransformerType(row.positive("s_nom", 0), *(row.number(name) for name in TransformerType._fields[1:]))
        for row in own
    }


_LINES = {
    "149-AL1/24-ST1A 10.0": LineType(0.194, 0.315, 11.25),
    "149-AL1/24-ST1A 110.0": LineType(0.194, 0.41, 8.75),
    "149-AL1/24-ST1A 20.0": LineType(0.194, 0.337, 10.5),
    "15-AL1/3-ST1A 0.4": LineType(1.8769, 0.35, 11),
    "184-AL1/30-ST1A 110.0": LineType(0.1571, 0.4, 8.8),
    "184-AL1/30-ST1A 20.0": LineType(0.1571, 0.33, 10.75),
    "24-AL1/4-ST1A 0.4": LineType(1.2012, 0.335, 11.25),
    "243-AL1/39-ST1A 110.0": LineType(0.1188, 0.39, 9),
    "243-AL1/39-ST1A 20.0": LineType(0.1188, 0.32, 11),
    "305-AL1/39-ST1A 110.0": LineType(0.0949, 0.38, 9.2),
    "34-AL1/6-ST1A 10.0": LineType(0.8342, 0.36, 9.7),
    "34-AL1/6-ST1A 20.0": LineType(0.8342, 0.382, 9.15),
    "48-AL1/8-ST1A 0.4": LineType(0.5939, 0.3, 12.2),
    "48-AL1/8-ST1A 10.0": LineType(0.5939, 0.35, 10.1),
    "48-AL1/8-ST1A 20.0": LineType(0.5939, 0.372, 9.5),
    "48-AL1/8-ST1A 110.0": LineType(0.5939, 0.46, 8),
    "70-AL1/11-ST1A 10.0": LineType(0.4132, 0.339, 10.4),
    "70-AL1/11-ST1A 20.0": LineType(0.4132, 0.36, 9.7),
    "70-AL1/11-ST1A 110.0": LineType(0.4132, 0.45, 8.4),
    "94-AL1/15-ST1A 0.4": LineType(0.306, 0.29, 13.2),
    "94-AL1/15-ST1A 10.0": LineType(0.306, 0.33, 10.75),
    "94-AL1/15-ST1A 20.0": LineType(0.306, 0.35, 10),
    "94-AL1/15-ST1A 110.0": LineType(0.306, 0.44, 8.65),
    "122-AL1/20-ST1A 10.0": LineType(0.2376, 0.323, 11.1),
    "122-AL1/20-ST1A 20.0": LineType(0.2376, 0.344, 10.3),
    "122-AL1/20-ST1A 110.0": LineType(0.2376, 0.43, 8.5),
    "490-AL1/64-ST1A 220.0": LineType(0.059, 0.285, 10),
    "490-AL1/64-ST1A 380.0": LineType(0.059, 0.253, 11),
    "490-AL1/64-ST1A 110.0": LineType(0.059, 0.37, 9.75),
    "679-AL1/86-ST1A 110.0": LineType(0.042, 0.36, 9.95),
    "679-AL1/86-ST1A 220.0": LineType(0.042, 0.275, 11.7),
    "679-AL1/86-ST1A 380.0": LineType(0.042, 0.25, 14.6),
    "N2XS(FL)2Y 1x120 RM/35 64/110 kV": LineType(0.153, 0.166, 112),
    "N2XS(FL)2Y 1x185 RM/35 64/110 kV": LineType(0.099, 0.156, 125),
    "N2XS(FL)2Y 1x240 RM/35 64/110 kV": LineType(0.075, 0.149, 135),
    "N2XS(FL)2Y 1x300 RM/35 64/110 kV": LineType(0.06, 0.144, 144),
    "NA2XS2Y 1x95 RM/25 6/10 kV": LineType(0.313, 0.123, 315),
    "NA2XS2Y 1x185 RM/25 6/10 kV": LineType(0.161, 0.11, 406),
    "NA2XS2Y 1x240 RM/25 6/10 kV": LineType(0.122, 0.105, 456),
    "NA2XS2Y 1x150 RM/25 12/20 kV": LineType(0.206, 0.116, 250),
    "NA2XS2Y 1x185 RM/25 12/20 kV": LineType(0.161, 0.117, 273),
    "NA2XS2Y 1x240 RM/25 12/20 kV": LineType(0.122, 0.112, 304),
    "NA2XS2Y 1x120 RM/25 12/20 kV": LineType(0.253, 0.119, 230),
    "NA2XS2Y 1x70 RM/25 12/20 kV": LineType(0.443, 0.132, 190),
    "NA2XS2Y 1x95 RM/25 12/20 kV": LineType(0.313, 0.132, 216),
    "NA2XS2Y 1x150 RM/25 6/10 kV": LineType(0.206, 0.11, 360),
    "NA2XS2Y 1x120 RM/25 6/10 kV": LineType(0.253, 0.113, 340),
    "NA2XS2Y 1x70 RM/25 6/10 kV": LineType(0.443, 0.123, 280),
    "NAYY 4x120 SE": LineType(0.225, 0.08, 264),
    "NAYY 4x150 SE": LineType(0.208, 0.08, 261),
    "NAYY 4x50 SE": LineType(0.642, 0.083, 210),
    "Al/St 240/40 2-bundle 220.0": LineType(0.06, 0.301, 12.5),
    "Al/St 240/40 3-bundle 300.0": LineType(0.04, 0.265, 13.2),
    "Al/St 240/40 4-bundle 380.0": LineType(0.03, 0.246, 13.8),
    "Al/St 490/64 4-bundle 380.0": LineType(0.015, 0.16, 16.5),
    "HTLS 4-bundle 380.0": LineType(0.02, 0.26, 13.9),
    "Al/St 560/50 4-bundle 750.0": LineType(0.013, 0.276, 13.13),
    "HVDC XLPE 1000": LineType(0.0022, 1e-06, 10000, f_nom=0),
    "HVDC Oil filled 1400": LineType(0.00264, 1e-06, 10000, f_nom=0),
}
_TRANSFORMERS = {
    "0.25 MVA 10/0.4 kV": TransformerType(0.25, 4, 1.2, 0.6, 0.24, 150, 2.5),
    "0.25 MVA 20/0.4 kV": TransformerType(0.25, 6, 1.44, 0.8, 0.32, 150, 2.5),
    "0.4 MVA 10/0.4 kV": TransformerType(0.4, 4, 1.325, 0.95, 0.2375, 150, 2.5),
    "0.4 MVA 20/0.4 kV": TransformerType(0.4, 6, 1.425, 1.35, 0.3375, 150, 2.5),
    "0.63 MVA 10/0.4 kV": TransformerType(0.63, 4, 1.0794, 1.18, 0.1873, 150, 2.5),
    "0.63 MVA 20/0.4 kV": TransformerType(0.63, 6, 1.206, 1.65, 0.2619, 150, 2.5),
    "100 MVA 220/110 kV": TransformerType(100, 12, 0.26, 55, 0.06, 0, 1.5),
    "160 MVA 380/110 kV": TransformerType(160, 12.2, 0.25, 60, 0.06, 0, 1.5),
    "25 MVA 110/10 kV": TransformerType(25, 10.04, 0.276, 28.51, 0.073, 150, 1.5),
    "25 MVA 110/20 kV": TransformerType(25, 11.2, 0.282, 29, 0.071, 150, 1.5),
    "40 MVA 110/10 kV": TransformerType(40, 10.04, 0.295, 30.45, 0.076, 150, 1.5),
    "40 MVA 110/20 kV": TransformerType(40, 11.2, 0.302, 31, 0.08, 150, 1.5),
    "63 MVA 110/10 kV": TransformerType(63, 10.04, 0.31, 31.51, 0.078, 150, 1.5),
    "63 MVA 110/20 kV": TransformerType(63, 11.2, 0.322, 33, 0.086, 150, 1.5),
}
