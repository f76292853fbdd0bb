"""The buses and branches of a RAW file, as they are gathered for a MATPOWER case."""

from dataclasses import dataclass

from gridclear.formats.psse.records import Raw, Record

ISOLATED = 4


@dataclass
class Bus:
    kind: int = 1
    base_kv: float = 0
    max_voltage: float = 1.5
    min_voltage: float = 0.5
    load: complex = 0  # MW and MVAr drawn
    shunt: complex = 0  # MW drawn and MVAr injected, at 1 per unit


@dataclass(frozen=True)
class Branch:
    from_bus: int
    to_bus: int
    impedance: complex
    rating: float
    in_service: bool
    charging: float = 0
    ratio: float = 1
    shift: float = 0


class Grid:
    def __init__(self, raw: Raw) -> None:
        self.raw, self.base_mva = raw, raw.case["SBASE"]
        if not 1e-3 <= self.base_mva <= 1e6:
            raise raw.case.error(f"has {self.base_mva:g} for SBASE, which must be from 0.001 to 1,000,000 MVA")
        self.buses: dict[int, Bus] = {}
        self.branches: list[Branch] = []
        for record in raw.firsts("BUS"):
            if (number := record.code("I", 0, 10**9)) in self.buses:
                raise record.error(f"repeats the number {number}")
            self.buses[number] = Bus(record.code("IDE", 1, 4), record["BASKV"], record["NVHI"], record["NVLO"])
            raw.note_left_out(record)
        self._last_bus = max(self.buses, default=0)

    def bus_of(self, record: Record, key: str = "I") -> int:
        """A minus only marks the metered end."""
        if (number := abs(record[key])) not in self.buses:
            raise record.error(f"names bus {number:.12g}, which is missing")
        return int(number)

    def add_star_bus(self) -> int:
        self._last_bus += 1
        self.buses[self._last_bus] = Bus()
        return self._last_bus

    def add_branch(self, branch: Branch, from_shunt: complex = 0, to_shunt: complex = 0) -> None:
        """The shunts are per unit, and count only while the branch is connected."""
        self.branches.append(branch)
        start, end = self.buses[branch.from_bus], self.buses[branch.to_bus]
        if branch.in_service and ISOLATED not in (start.kind, end.kind):
            start.shunt += from_shunt * self.base_mva
            end.shunt += to_shunt * self.base_mva

    def rating(self, record: Record, in_service: bool, unit_key: str) -> float:
        """The first rating. `unit_key` is the case's field that says whether it is a current."""
        rating = record["RATE1"]
        if in_service and rating and self.raw.case[unit_key] > 0:
            self.raw.note(f"Ratings that are currents ({unit_key}) are taken as MVA, which is exact only at 1 per unit")
        if in_service and not rating and any(record.number(f"RATE{number}", 0) for number in range(2, 13)):
            self.raw.note("These have no limit, as only later ratings than RATEA or RATE1 are given", record.name)
        return rating
