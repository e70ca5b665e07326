import pytest

from mtkit.tables.columns.header_words import describe

HEADERS = {
    "power": ["實功率(kW)", "ActivePower", "P (MW)", "ac_power__752", "TotW", "current power kW", "ｋＷ"],
    "reactive_power": ["虛功率", "Reactive Power", "Q(kVAr)", "TotVAr"],
    "power_factor": ["功率因數(%)", "PF", "power_factor"],
    "frequency": ["頻率", "Hz", "freq_hz"],
    "voltage": ["電壓(kV)", "Voltage (V)"],
    "voltage_a": ["A相電壓", "Va", "R相電壓(V)", "voltage_a_kv", "Vab (kV)"],
    "voltage_b": ["Voltage L2", "PhV.phsB"],
    "current": ["電流(A)"],
    "current_a": ["Ia(A)", "current_a", "Phase A current (A)"],
    "current_c": ["T相電流", "I3", "Current C (A)", "A.phsC"],
    "state_of_charge": ["SOC(%)", "SoC (kWh)", "電量狀態", "剩餘電量(度)"],
    "battery_status": ["電池狀態", "battery_status", "BatSt"],
    "import_energy": ["累計用電量(kWh)", "ImportKWh", "DmdWh", "充電量"],
    "export_energy": ["逆送度數", "export_energy", "SupWh", "Discharge (MWh)"],
    "reactive_energy": ["kVARh"],
    "execution_rate": ["執行率(%)", "Execution rate"],
    None: ["經常契約(kW)", "溫度(度)", "調度", "Setpoint kW", "kVA", "備註"],
}


@pytest.mark.parametrize(("quantity", "header"), [(q, header) for q, headers in HEADERS.items() for header in headers])
def test_headers(quantity, header):
    assert describe(header).quantity == quantity
