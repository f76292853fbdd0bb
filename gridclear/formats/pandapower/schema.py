"""Every table and column of pandapower 3.5: read, harmless, or left out with a warning."""

from gridclear.errors import name_some
from gridclear.formats.pandapower.frames import Json, Net, Notes

_POWER = "bus p_mw q_mvar scaling controllable min_p_mw max_p_mw min_q_mvar max_q_mvar"
_TAP = "side neutral pos step_percent step_degree changer_type phase_shifter"
_TRANSFORMER = (
    "hv_bus lv_bus vn_hv_kv vn_lv_kv pfe_kw i0_percent max_loading_percent tap_dependency_table "
    f"id_characteristic_table tap_dependent_impedance {' '.join(f'tap_{name}' for name in _TAP.split())}"
)
_THREE_WINDINGS = " ".join(f"vk_{side}_percent vkr_{side}_percent" for side in ("hv", "mv", "lv"))
_WARD = "bus ps_mw qs_mvar pz_mw qz_mvar"
_READ = {
    "bus": "vn_kv min_vm_pu max_vm_pu geo",
    "ext_grid": "bus min_p_mw max_p_mw min_q_mvar max_q_mvar",
    "gen": f"{_POWER} slack",
    "sgen": _POWER,
    "load": _POWER,
    "storage": _POWER,
    "motor": "bus pn_mech_mw loading_percent efficiency_percent cos_phi scaling",
    "shunt": "bus p_mw q_mvar vn_kv step step_dependency_table id_characteristic_table",
    "ward": _WARD,
    "xward": _WARD,
    "line": "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km c_nf_per_km max_i_ka df parallel max_loading_percent",
    "trafo": (
        f"{_TRANSFORMER} sn_mva vk_percent vkr_percent shift_degree df parallel leakage_resistance_ratio_hv "
        f"leakage_reactance_ratio_hv {' '.join(f'tap2_{name}' for name in _TAP.split())}"
    ),
    "trafo3w": (
        f"{_TRANSFORMER} {_THREE_WINDINGS} mv_bus vn_mv_kv sn_hv_mva sn_mv_mva sn_lv_mva shift_mv_degree "
        "shift_lv_degree tap_at_star_point loss_side"
    ),
    "impedance": "from_bus to_bus rft_pu xft_pu bf_pu bt_pu sn_mva",
    "switch": "bus element et closed z_ohm",
    "dcline": "from_bus to_bus p_mw loss_percent loss_mw max_p_mw",
    "poly_cost": "element et cp0_eur cp1_eur_per_mw cp2_eur_per_mw2 cq0_eur cq1_eur_per_mvar cq2_eur_per_mvar2",
    "pwl_cost": "element et power_type points",
    "trafo_characteristic_table": (
        f"id_characteristic step voltage_ratio angle_deg vk_percent vkr_percent {_THREE_WINDINGS}"
    ),
    "shunt_characteristic_table": "id_characteristic step p_mw q_mvar",
}

# Columns that rundcopp does not use, by reason.
_HARMLESS_COLUMNS = {
    "labels; a std_type's figures are already in the row": "name type zone geo std_type description",
    "ratings that are no limit in an OPF": "sn_mva in_ka",
    "ranges for controllers, as taps and steps stay where they are": "tap_min tap_max tap2_min tap2_max max_step",
    "stored energy, which one period does not limit": "soc_percent min_e_mwh max_e_mwh",
    "voltages, slack shares, and what only an AC power flow uses": (
        "vm_pu va_degree min_vm_pu max_vm_pu vm_from_pu vm_to_pu slack_weight r_ohm x_ohm g_us_per_km gf_pu gt_pu "
        "rtf_pu xtf_pu min_q_from_mvar max_q_from_mvar min_q_to_mvar max_q_to_mvar const_z_percent const_i_percent "
        "const_z_p_percent const_i_p_percent const_z_q_percent const_i_q_percent id_q_capability_characteristic "
        "curve_style"
    ),
    "short circuits and unbalanced flows": (
        "s_sc_max_mva s_sc_min_mva rx_max rx_min r0x0_max r0x0_min x0x_max x0x_min vn_kv xdss_pu rdss_ohm cos_phi "
        "pg_percent power_station_trafo power_station_unit k rx current_source generator_type lrc_pu max_ik_ka kappa "
        "cos_phi_n efficiency_n_percent r0_ohm_per_km x0_ohm_per_km c0_nf_per_km g0_us_per_km endtemp_degree "
        "vk0_percent vkr0_percent mag0_percent mag0_rx si0_hv_partial vector_group oltc xn_ohm pt_percent vk0_x vkr0_x "
        "vk0_hv_percent vk0_mv_percent vk0_lv_percent vkr0_hv_percent vkr0_mv_percent vkr0_lv_percent "
        "rft0_pu xft0_pu rtf0_pu xtf0_pu gf0_pu bf0_pu gt0_pu bt0_pu"
    ),
    "the temperature of conductors": (
        "alpha temperature_degree_celsius tdpf wind_speed_m_per_s wind_angle_degree conductor_outer_diameter_m "
        "air_temperature_degree_celsius reference_temperature_degree_celsius solar_radiation_w_per_sq_m "
        "solar_absorptivity emissivity r_theta_kelvin_per_mw mc_joule_per_m_k"
    ),
}
_HARMLESS = {name for names in _HARMLESS_COLUMNS.values() for name in names.split()}
_VOLTAGE_ONLY = {"ext_grid": {"controllable"}}  # its MW are free either way
# Columns that are left out, and change nothing at 0 or false. Any other counts once it has a value.
_OFF_AT_ZERO = ("reactive_capability_curve", "min_p_mw", "redispatch_up_eur_per_mw", "redispatch_down_eur_per_mw")

_HARMLESS_TABLES = ("measurement", "group")  # for state estimation, and for selecting elements
_READ_ENTRIES = ("sn_mva", "f_hz", "version", "format_version")
_HARMLESS_ENTRIES = ("name", "std_types", "converged", "OPF_converged", "user_pf_options")  # the last is runpp's


def note_unread(net: Net, notes: Notes) -> None:
    """Names each table, column and other entry that is neither read nor harmless, and holds something."""
    known = (*_READ_ENTRIES, *_HARMLESS_ENTRIES)
    others = [name for name, value in net.entries.items() if name not in known and value not in (None, "", [], {})]
    for table, rows in net.tables.items():
        in_service = [row for row in rows if row.get("in_service", True)]
        if table in _READ:
            if columns := _unread_columns(table, in_service):
                notes[f"These columns of {table} are left out: {name_some(columns, 50)}"] = []
        elif in_service and table not in _HARMLESS_TABLES:
            others.append(table)
    if others:
        names = name_some([name[:40] for name in others], 50)
        notes[f"These tables are left out, so dispatch and prices may differ from pandapower's: {names}"] = []


def _unread_columns(table: str, rows: list[Json]) -> list[str]:
    known = {"index", "in_service", *_READ[table].split(), *_HARMLESS, *_VOLTAGE_ONLY.get(table, ())}
    cells = ((name, value) for row in rows for name, value in row.items() if name not in known and value != "")
    return list(dict.fromkeys(str(name)[:40] for name, value in cells if value or name not in _OFF_AT_ZERO))
