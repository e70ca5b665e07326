import numpy as np
import pytest

from mtkit.base.errors import InputError
from mtkit.tables.columns.header_words import Quantity
from mtkit.tables.options import ReadOptions
from mtkit.tables.series.log import read_log
from tests.tables.helpers import at, saved, series, told


def test_values_are_converted_and_gaps_stay_gaps(tmp_path):
    header = "時間,功率(MW),A相電壓(V),頻率(0.01Hz),電池狀態,備註"
    log = read_log(saved(tmp_path, series(header, ["1.5,11400,5999,正常,x", ",Bad,6001,TRUE,y"], step_s=1)))
    assert [column.unit for column in log.columns] == ["MW", "V", "0.01 Hz", None]
    expected = [[1500, np.nan], [11.4, np.nan], [59.99, 60.01], [0, 1]]
    np.testing.assert_allclose([column.values for column in log.columns], expected)
    assert '"A相電壓(V)" is no number, taken as empty: 1 (row 3)' in told(log.notes)


def test_rows_are_sorted_and_repeats_kept(tmp_path):
    log = read_log(saved(tmp_path, "ts,kW\n1773072060,3\n1773072000.5,1\n1773072000.5,2\n"))
    assert log.times.tolist() == [at("00:00") + 0.5, at("00:00") + 0.5, at("00:01")]
    assert log.column(Quantity.POWER).values.tolist() == [1, 2, 3]


def test_the_unit_flag_fills_in_only_where_it_fits(tmp_path):
    log = read_log(saved(tmp_path, series("time,power,frequency", ["1500,60"])), ReadOptions(unit="W"))
    assert [column.values.tolist() for column in log.columns] == [[1.5], [60]]


def test_a_row_of_bad_quality_has_no_values(tmp_path):
    log = read_log(saved(tmp_path, series("time,kW,quality", ["1,good", "2,INVALID"])))
    np.testing.assert_array_equal([column.values for column in log.columns], [[1, np.nan]])


def test_a_log_of_times_alone(tmp_path):
    log = read_log(saved(tmp_path, "time\n2026-03-10 00:01\n2026-03-10 00:02\n"))
    assert (log.times.tolist(), log.columns) == ([at("00:01"), at("00:02")], [])


def test_a_long_file_with_decimal_commas_has_points_between_thousands(tmp_path):
    log = read_log(saved(tmp_path, series("time,kW,Hz", ['2.500,"59,99"'] * 40_000, step_s=1)))
    assert [set(column.values) for column in log.columns] == [{2500}, {59.99}]


@pytest.mark.parametrize("place", range(19_998, 20_004))
def test_a_cell_too_many_is_refused_also_where_a_long_file_is_cut_in_two(tmp_path, place):
    rows = series("time,kW", [1234.5] * 40_000, step_s=1).splitlines(keepends=True)
    rows[place] = rows[place].replace("1234.5", "1,23.5")
    with pytest.raises(InputError, match=f"line {place + 1}"):
        read_log(saved(tmp_path, "".join(rows)))


@pytest.mark.parametrize("bad_row", ["2026-03-10 25:00:00,5", "2026-03-10 23:00:00,1,234.5", "now,5"])
def test_a_long_file_names_the_line_of_a_fault_far_below_its_head(tmp_path, bad_row):
    rows = series("title\ntime,kW", [1234.5] * 40_000, step_s=1).splitlines(keepends=True)
    rows.insert(39_000, f"\n{bad_row}\n")
    with pytest.raises(InputError, match="line 39002"):
        read_log(saved(tmp_path, "".join(rows)))
