import re

from cellwright.hil.report.charts import Chart, Series, to_svg


def _ticks(x):
    drawn = to_svg(Chart("error", [Series("worst", x, [100, 200, 300])])).decode()
    along_x = drawn.partition('id="matplotlib.axis_2"')[0]
    return [float(each) for each in re.findall(r"<!-- ([\d.]+) -->", along_x)]


def test_only_an_axis_that_counts_is_kept_to_whole_numbers():
    assert _ticks(range(3)) == [0, 1, 2]
    assert 0.5 in _ticks([0.0, 1.0, 2.0])
